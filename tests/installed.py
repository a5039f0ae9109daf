"""Run by an installed copy's own Python: the demo reports, and serves a page in Russian with all its assets."""

import re
import subprocess
import sys
import urllib.request
from pathlib import Path


def fetch(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(urllib.request.Request(url, headers={"Accept-Language": "ru"})) as reply:
        return reply.read().decode()


if __name__ == "__main__":
    command = [Path(sys.executable).with_name("retrogc"), "demo", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as demo:
        try:
            printed = ""
            for line in demo.stdout:
                printed += line
                if address := re.search(r"http://127\.0\.0\.1:\d+", line):
                    break
            assert "Benzene" in printed and address, printed
            page = fetch(address[0])
            assert re.search("[а-я]{5}", page.partition("<main")[2]), "the translations are missing"
            assets = re.findall(r'(?:src|href)="(/static/[^"]+)"', page)
            assert assets and all(fetch(address[0] + asset) for asset in assets)
        finally:
            demo.terminate()
    print("The demo ran and served its pages.")
