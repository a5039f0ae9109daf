"""Builds the guest on the host: an arm64 Debian of the host's own release, made to look like Raspberry Pi OS Lite.

Emulated time is dear, so nothing here runs arm64 code. Each part is cached under a hash of what it was made from.
"""

import hashlib
import io
import lzma
import os
import shutil
import subprocess
import sys
import tarfile
import tomllib
from contextlib import contextmanager
from functools import cache
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "retrogc-vm"
CHECKOUT = Path(__file__).parents[2]
RELEASED = "cfa94bd"  # the upgrade starts from this commit

_GUEST = Path(__file__).with_name("guest")
_PYTHON = "/usr/bin/python3"  # the same version as the guest's, so its bytecode serves there
_PATH = os.environ["PATH"] + ":/usr/sbin:/sbin"
_HOST_PACKAGES = [
    *("cpio", "device-tree-compiler", "dpkg-dev", "e2fsprogs", "fakeroot", "gcc-aarch64-linux-gnu", "git", "kmod"),
    *("make", "python3", "qemu-system-arm"),
]
_GUEST_PACKAGES = [
    *("?essential", "adduser", "apt", "curl", "dbus", "gcc", "kmod", "libc6-dev", "mawk", "passwd", "procps"),
    *("python3", "python3-dev", "python3-venv", "sudo", "systemd", "systemd-sysv", "systemd-timesyncd", "udev"),
]
_LEFT_TO_THE_INSTALLER = ["caddy", "device-tree-compiler"]
_BOOT_MODULES = ["crc32c_generic", "ext4", "virtio_blk", "virtio_console", "virtio_pci", "virtio_rng", "i6300esb"]
_LATER_MODULES = ["autofs4", "i2c_dev", "spidev"]

_FILES = {
    "boot/firmware/config.txt": "dtparam=audio=on\n[cm4]\notg_mode=1\n",
    "etc/hostname": "gc1\n",
    "etc/hosts": "127.0.0.1 localhost gc1 gc1.local\n",
    "etc/machine-id": "0123456789abcdef0123456789abcdef\n",
    "etc/fstab": "/dev/vda / ext4 noatime 0 0\n/dev/vdb /opt/supplies ext4 ro 0 0\n",
    "etc/sysusers.d/pi.conf": "g gpio -\ng spi -\ng i2c -\nu pi 1000 - /home/pi /bin/bash\nm pi gpio\n",
    "etc/tmpfiles.d/pi.conf": "d /home/pi 0700 pi pi\n",
    "etc/sudoers.d/pi": "pi ALL=(ALL) NOPASSWD: ALL\n",
    "etc/udev/rules.d/99-com.rules": "".join(
        f'SUBSYSTEM=="{subsystem}", GROUP="{group}", MODE="0660"\n'
        for subsystem, group in (("gpio", "gpio"), ("spidev", "spi"), ("i2c-dev", "i2c"))
    ),
    **{f"etc/pam.d/common-{kind}": f"{kind} required pam_permit.so\n" for kind in ("auth", "account", "password")},
    **{
        f"etc/pam.d/common-{kind}": "session required pam_permit.so\n" for kind in ("session", "session-noninteractive")
    },
    # With no network, apt and pip take what they need from the second disk.
    "etc/apt/sources.list": "deb [trusted=yes] file:/opt/supplies/debs ./\n",
    "etc/dpkg/dpkg.cfg.d/quick": "force-unsafe-io\npath-exclude=/usr/share/doc/*\n",
    # pip reads this "no" as turning isolation off.
    "etc/pip.conf": "[global]\nno-index = yes\nfind-links = /opt/supplies/wheels\nno-build-isolation = no\n",
    "etc/systemd/system/agent.service": (
        "[Unit]\nRequiresMountsFor=/opt/supplies\nStartLimitIntervalSec=0\n"
        "[Service]\nEnvironment=HOME=/root\nExecStart=python3 -I /agent.py\nRestart=always\nRestartSec=1\n"
    ),
    "var/lib/dpkg/info/format": "1\n",
}
# What the packages' own scripts would have made.
_LINKS = {
    "usr/bin/awk": "mawk",
    "usr/bin/cc": "gcc",
    "usr/bin/which": "which.debianutils",
    "var/run": "/run",
    "etc/systemd/system/multi-user.target.wants/agent.service": "../agent.service",
    "etc/systemd/system/sysinit.target.wants/systemd-timesyncd.service": (
        "/lib/systemd/system/systemd-timesyncd.service"
    ),
    "etc/systemd/system/getty.target": "/dev/null",
}
_COPIES = {
    "etc/passwd": "usr/share/base-passwd/passwd.master",
    "etc/group": "usr/share/base-passwd/group.master",
    "etc/nsswitch.conf": "usr/share/libc-bin/nsswitch.conf",
    "etc/ssl/certs/ca-certificates.crt": "usr/share/ca-certificates/mozilla/ISRG_Root_X1.crt",
}
_INIT = """\
#!/busybox sh
/busybox mount -t devtmpfs dev /dev
for module in /modules/*; do /busybox insmod $module; done
/busybox mount -t ext4 /dev/vda /root
/busybox cp /agent.py /root/
/busybox mount --move /dev /root/dev
exec /busybox switch_root /root /sbin/init
"""


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, env=os.environ | {"PATH": _PATH}, **options)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{(done.stdout + done.stderr).decode(errors='replace')[-3000:]}")
    return done.stdout


def cached(name, *sources):
    digest = hashlib.sha256(repr(sources).encode()).hexdigest()[:12]
    return CACHE / f"{name}-{digest}"


@contextmanager
def making(target):
    """A folder that takes the target's name once it is whole. It replaces those made from other sources."""
    name = target.name.rpartition("-")[0]
    print(f"Making {name} in {CACHE}", flush=True)
    folder = target.with_suffix(".part")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    yield folder
    for stale in set(CACHE.glob(f"{name}-*")) - {folder}:
        shutil.rmtree(stale)
    folder.rename(target)


def install_tools():
    known = subprocess.run(["dpkg-query", "-Wf", "${db:Status-Status} ${Package}\n"], capture_output=True, text=True)
    if missing := [name for name in _HOST_PACKAGES if f"installed {name}" not in known.stdout.splitlines()]:
        apt_get = ["sudo"] * (os.geteuid() != 0) + ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        subprocess.run([*apt_get, "update"], check=True)
        subprocess.run([*apt_get, "install", "--yes", "--no-install-recommends", *missing], check=True)


def _apt_get(*arguments, architecture="arm64", **options):
    """With the host's sources but a state of its own, so that the host's packages and settings stay as they are."""
    state = CACHE / "apt" / architecture
    (state / "lists/partial").mkdir(parents=True, exist_ok=True)
    (state / "status").touch()
    settings = {
        "Dir::State": state, "Dir::State::status": state / "status", "Dir::Cache": state, "Debug::NoLocking": 1,
        "APT::Architecture": architecture, "APT::Architectures": architecture, "APT::Install-Recommends": 0,
        "APT::Sandbox::User": "root",
    }  # fmt: skip
    return call("apt-get", "-qq", *(f"-o{key}={value}" for key, value in settings.items()), *arguments, **options)


def _download(packages, folder):
    """The packages and all that they depend on."""
    (folder / "partial").mkdir(parents=True)
    _apt_get("install", "--download-only", "--yes", f"-oDir::Cache::archives={folder}", *packages)
    return sorted(folder.glob("*.deb"))


def _disk(folder, image, size):
    call("fakeroot", "mke2fs", "-q", "-t", "ext4", "-E", "lazy_itable_init=0,root_owner=0:0", "-d", folder, image, size)
    shutil.rmtree(folder)


def _compile(folder, seen_as):
    call(_PYTHON, "-m", "compileall", "-qq", "-x", r"/tests?/|/lib2to3/", "-s", folder, "-p", seen_as, folder)


def _modules(kernel, names):
    """Their files, in the order of loading."""
    (version,) = (kernel / "lib/modules").iterdir()
    listing = call("modprobe", "-d", kernel, "-S", version.name, "--show-depends", "-a", *names).decode().splitlines()
    return list(dict.fromkeys(Path(line.split()[1]) for line in listing if line.startswith("insmod")))


@cache
def kernel():
    """Debian's kernel, what builds a module for it, and BusyBox, unpacked together."""
    target = cached("kernel", Path("/etc/os-release").read_text())
    if not target.exists():
        with making(target) as folder:
            _apt_get("update")
            _apt_get("download", "linux-image-arm64", "busybox-static", cwd=folder)
            (meta,) = folder.glob("linux-image-arm64_*.deb")
            image = call("dpkg-deb", "--field", meta, "Depends").decode().split()[0]
            version = image.removeprefix("linux-image-")
            headers = [f"linux-headers-{version}", f"linux-headers-{version.removesuffix('arm64')}common"]
            _apt_get("download", image, *headers, cwd=folder)
            needs = call("dpkg-deb", "--field", next(folder.glob(f"{headers[0]}_*")), "Depends").decode().split()
            host = call("dpkg", "--print-architecture").decode().strip()
            kbuild = next(word.rstrip(",") for word in needs if word.startswith("linux-kbuild"))
            _apt_get("update", architecture=host)
            _apt_get("download", kbuild, architecture=host, cwd=folder)
            for package in list(folder.glob("*.deb")):
                _unpack(package, folder)
                package.unlink()
            call("depmod", "-b", folder, version)
            makefile = folder / "usr/src" / headers[0] / "Makefile"
            makefile.write_text(makefile.read_text().replace("/usr/src", f"{target}/usr/src"))
    return target


def _unpack(package, root):
    for name in "bin", "sbin", "lib":
        if not (root / name).exists():
            (root / "usr" / name).mkdir(parents=True)
            (root / name).symlink_to(f"usr/{name}")
    unwanted = [f"--exclude=./usr/share/{name}" for name in ("doc", "locale", "man")]
    files = call("dpkg-deb", "--fsys-tarfile", package)
    call("tar", "-xp", "--keep-directory-symlink", *unwanted, "-C", root, input=files)


@cache
def boot_files():
    """The initial RAM disk, which loads the kit's module; and a device tree that claims to be a Pi 3B."""
    target = cached(
        "boot", kernel().name, _INIT, _BOOT_MODULES, [path.read_bytes() for path in sorted(_GUEST.glob("*.*"))]
    )
    if not target.exists():
        with making(target) as folder:
            shutil.copy(_GUEST / "kit.c", folder)
            (folder / "Kbuild").write_text("obj-m := kit.o\nccflags-y := -Werror\n")
            (headers,) = kernel().glob("usr/src/linux-headers-*-arm64")
            cross = "ARCH=arm64", "CROSS_COMPILE=aarch64-linux-gnu-", "CC=aarch64-linux-gnu-gcc"
            call("make", "-C", headers, f"M={folder}", *cross, "CONFIG_DEBUG_INFO_BTF_MODULES=", "modules")
            disk = folder / "disk"
            for name in "dev", "modules", "root":
                (disk / name).mkdir(parents=True)
            for place, module in enumerate([*_modules(kernel(), _BOOT_MODULES), folder / "kit.ko"]):
                content = lzma.decompress(module.read_bytes()) if module.suffix == ".xz" else module.read_bytes()
                (disk / f"modules/{place:02}.ko").write_bytes(content)
            shutil.copy(kernel() / "bin/busybox", disk)
            shutil.copy(_GUEST / "agent.py", disk)
            (disk / "init").write_text(_INIT)
            (disk / "init").chmod(0o755)
            names = "\n".join(str(path.relative_to(disk)) for path in sorted(disk.rglob("*"))).encode()
            (folder / "initrd").write_bytes(call("cpio", "-o", "-H", "newc", "-R", "0:0", input=names, cwd=disk))
            # The released firmware wants a Pi's revision code, and takes the first GPIO chip, so QEMU's own must go.
            tree = folder / "pi3.dtb"
            call("qemu-system-aarch64", *MACHINE, "-machine", f"dumpdtb={tree}")
            call("fdtput", "--remove", tree, "/gpio-keys", "/pl061@9030000")
            call("fdtput", "--auto-path", "--type", "x", tree, "/system", "linux,revision", "a02082")
    return target


MACHINE = ["-machine", "virt", "-cpu", "cortex-a53", "-m", "512", "-nodefaults", "-nic", "none", "-display", "none"]


@cache
def blank_card():
    """The system without the kit. Its packages are unpacked and marked as installed, but their scripts never run."""
    target = cached(
        "blank", kernel().name, _GUEST_PACKAGES, _LEFT_TO_THE_INSTALLER, _LATER_MODULES, _FILES, _LINKS, _COPIES
    )
    if not target.exists():
        with making(target) as folder:
            root = folder / "root"
            _apt_get("update")
            installed = _download(_GUEST_PACKAGES, folder / "installed")
            for package in _download(_GUEST_PACKAGES + _LEFT_TO_THE_INSTALLER, folder / "debs"):
                if (folder / "installed" / package.name).exists():
                    package.unlink()
            (folder / "debs/Packages").write_bytes(call("dpkg-scanpackages", ".", cwd=folder / "debs"))
            for name in "var/lib/dpkg/info", "var/lib/dpkg/updates", "opt/supplies":
                (root / name).mkdir(parents=True)
            with (root / "var/lib/dpkg/status").open("w") as status:
                for package in installed:
                    _unpack(package, root)
                    control = call("dpkg-deb", "--field", package).decode()
                    status.write(f"{control}Status: install ok installed\n\n")
                    name = package.name.partition("_")[0] + ":arm64" * ("Multi-Arch: same" in control)
                    (root / f"var/lib/dpkg/info/{name}.list").touch()
            shutil.rmtree(folder / "installed")
            _configure(root)
            _disk(root, folder / "card.img", "2G")
    return target


def _configure(root):
    for name in *_FILES, *_LINKS, *_COPIES:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
    for name, content in _FILES.items():
        (root / name).write_text(content)
    for name, source in _COPIES.items():
        shutil.copy(root / source, root / name)
    for name, destination in _LINKS.items():
        if (root / name).is_dir() and not (root / name).is_symlink():
            (root / name).rmdir()
        (root / name).unlink(missing_ok=True)
        (root / name).symlink_to(destination)
    for module in _modules(kernel(), _LATER_MODULES):
        copy = root / module.relative_to(kernel())
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(module, copy)
    (version,) = (kernel() / "lib/modules").iterdir()
    for index in version.glob("modules.*"):
        shutil.copy(index, root / "lib/modules" / version.name)
    call("depmod", "-b", root, version.name)
    (settings,) = root.glob("etc/python3.*")
    (settings / "sitecustomize.py").write_text('import sys\nsys.path.append("/opt/supplies/unpacked")\n')
    _compile(root / "usr/lib" / settings.name, f"/usr/lib/{settings.name}")


def _requirements(pyproject):
    project = tomllib.loads(pyproject)["project"]
    return {*project["dependencies"], *project["optional-dependencies"].get("pi", ())}


def _pip(action, *arguments):
    """With the guest's wheels."""
    version = call(_PYTHON, "-c", "import sys; print(*sys.version_info[:2], sep='.')").decode().strip()
    glibc = int(os.confstr("CS_GNU_LIBC_VERSION").rpartition(".")[2])
    platforms = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, glibc + 1))]
    for_guest = [f"--python-version={version}", *(f"--platform={platform}_aarch64" for platform in platforms)]
    call(sys.executable, "-m", "pip", action, "--only-binary=:all:", *for_guest, *arguments)


def _unpacked(requirements):
    target = cached("unpacked", kernel().name, sorted(requirements))
    if not target.exists():
        with making(target) as folder:
            _pip("install", "--no-compile", "--ignore-installed", "--target", folder, *requirements)
            _compile(folder, "/opt/supplies/unpacked")
    return target


@cache
def supplies():
    """The second disk, in place of the internet.

    The released version's libraries are on it unpacked and compiled, and every Python in the guest sees them, because
    pip would take ten minutes over numpy and scipy. It installs whatever else is asked for, and compiles spidev.
    """
    released = _requirements(call("git", "show", f"{RELEASED}:pyproject.toml", cwd=CHECKOUT).decode())
    unconditional = {name for name in released if ";" not in name}
    others = (released | _requirements((CHECKOUT / "pyproject.toml").read_text())) - unconditional
    unpacked = _unpacked(unconditional | {"hatchling", "setuptools", "wheel"})
    target = cached("supplies", blank_card().name, unpacked.name, sorted(others))
    if not target.exists():
        with making(target) as folder:
            disk = folder / "disk"
            shutil.copytree(blank_card() / "debs", disk / "debs")
            shutil.copytree(unpacked, disk / "unpacked", copy_function=os.link)
            spidev = {name for name in others if name.startswith("spidev")}
            _pip("download", "--dest", disk / "wheels", *(others - spidev))
            source_only = "--no-binary=spidev", "--no-deps"
            call(sys.executable, "-m", "pip", "download", *source_only, "--dest", disk / "wheels", *spidev)
            _disk(disk, folder / "supplies.img", "1G")
    return target / "supplies.img"


def sources(commit=None):
    """What the installer needs of a commit, or of the working tree, as a tar archive."""
    parts = "README.md", "pyproject.toml", "controller", "firmware", "hw-schematics", "retrogc", "systemd", "webui"
    if commit:
        return call("git", "archive", commit, *parts, cwd=CHECKOUT)
    names = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", *parts, cwd=CHECKOUT).decode()
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        for name in sorted(filter(None, names.split("\0"))):
            if (CHECKOUT / name).exists():
                tar.add(CHECKOUT / name, name)
    return archive.getvalue()
