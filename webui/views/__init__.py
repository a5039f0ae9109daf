"""The routes: one blueprint for each job."""

from webui.views import (
    api,
    bench,
    calibrations,
    downloads,
    history,
    imports,
    login,
    methods,
    now,
    qc,
    queue,
    reprocess,
    results,
    settings,
    specifications,
)

BLUEPRINTS = [
    module.blueprint
    for module in (
        api,
        bench,
        calibrations,
        downloads,
        history,
        imports,
        login,
        methods,
        now,
        qc,
        queue,
        reprocess,
        results,
        settings,
        specifications,
    )
]
