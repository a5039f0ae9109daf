#!/bin/bash
# Installs RetroGC on Raspberry Pi OS, or upgrades it. All that can fail is done before the services are touched.
set -euo pipefail
umask 022

usage() {
    cat <<'END'
Usage: sudo systemd/install.sh [OPTION]...

Install RetroGC from this checkout, or upgrade to it. Data and settings are kept.

  --wiring NAME|FILE  the first wiring file: ads1263, ads1115 or your own; never replaces an installed one
  --https, --no-https put Caddy in front of the pages, or take it away; an upgrade keeps the choice
  --interrupt         go on although a run is, or may be, under way
  --skip-backup       upgrade without a backup
  --root DIR          install under DIR and leave this machine's own system alone
END
}

fail() {
    echo "Error: $*" >&2
    exit 1
}

read_options() {
    while (($#)); do
        case $1 in
            --wiring | --root)
                [[ -n ${2:-} ]] || fail "$1 needs a value."
                if [[ $1 == --wiring ]]; then first_wiring=$2; else root=$(realpath -m -- "$2"); fi
                shift
                ;;
            --https) https=true ;;
            --no-https) https=false ;;
            --interrupt) interrupt=true ;;
            --skip-backup) skip_backup=true ;;
            -h | --help) usage && exit ;;
            *) fail "Unknown option $1. See --help." ;;
        esac
        shift
    done
    root=${root%/}
}

control() { systemctl ${root:+"--root=$root"} "$@"; }

booted() { [[ -d $root/run/systemd/system ]]; }

# The value of $1 in the settings file, or else $2. The file is systemd's, and not safe to run as shell.
setting() {
    local value=
    if [[ -f $etc/retrogc.env ]]; then
        value=$(sed -n "s/^[[:space:]]*$1[[:space:]]*=//p" "$etc/retrogc.env" | tail -n 1 | tr -d "\"'[:space:]")
    fi
    echo "${value:-$2}"
}

# The user space decides, and not the kernel: a Pi 4 or 5 runs the 32-bit system on a 64-bit kernel.
require_64_bits() {
    [[ $(getconf LONG_BIT) == 64 ]] ||
        fail "This system is 32-bit, and numpy, scipy and msgspec publish no builds for it." \
            "Write Raspberry Pi OS Lite (64-bit) to the card."
}

choose_wiring() {
    wiring=$etc/wiring.toml
    if [[ -f $wiring ]]; then
        [[ -z $first_wiring ]] || echo "Keeping $wiring: --wiring is for the first installation only."
    elif [[ -z $first_wiring ]]; then
        fail "Say how the kit is wired: --wiring ads1263, --wiring ads1115 or --wiring FILE."
    elif [[ -f $first_wiring ]]; then
        wiring=$first_wiring
    else
        wiring=$checkout/firmware/wirings/$first_wiring.toml
        [[ -f $wiring ]] || fail "There is no wiring file $first_wiring. Give ads1263, ads1115 or a file."
    fi
}

require_idle() {
    if $interrupt || ! booted || ! control is-active --quiet retrogc-firmware.service; then return; fi
    local host state
    host=$(setting RETROGC_HOST 0.0.0.0)
    case $host in
        0.0.0.0) host=127.0.0.1 ;;
        ::) host='[::1]' ;;
        *:*) host="[$host]" ;;
    esac
    state=$(curl --silent --fail --noproxy '*' --max-time 10 "http://$host:$(setting RETROGC_PORT 8080)/api/status" |
        python3 -c 'import json, sys; print(json.load(sys.stdin)["state"])' 2>/dev/null) || state=
    case $state in
        standby | not_ready | ready | fault) ;;
        running) fail "A run is under way. Try again when it has ended, or add --interrupt." ;;
        *) fail "The controller does not say whether a run is under way. If the RUN light is dark, add --interrupt." ;;
    esac
}

install_packages() {
    # spidev is compiled here, and so is the chip-select overlay.
    local package missing=() needed=(python3-venv python3-dev gcc device-tree-compiler curl)
    if $https; then needed+=(caddy); fi
    for package in "${needed[@]}"; do
        [[ $(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    if ((${#missing[@]})); then
        apt-get update
        apt-get install --yes --no-install-recommends "${missing[@]}"
    fi
}

# Two slots take turns, so that the version in service is whole until the new one is.
build_release() {
    slot=a
    [[ $(readlink "$opt/current") != a ]] || slot=b
    release=$opt/$slot
    rm -rf "$release"
    python3 -m venv "$release"
    "$release/bin/python" -m pip install --no-cache-dir --disable-pip-version-check "$checkout" ||
        fail "pip could not install RetroGC. The installed version, if any, is unchanged."
    "$release/bin/retrogc" --version
    "$release/bin/python" -B "$checkout/hw-schematics/generate.py" "$wiring" --boot-only --out "$release/boot" ||
        fail "Correct $wiring and try again. The installed version, if any, is unchanged."
    dtc -@ -q -I dts -O dtb -o "$release/boot/retrogc.dtbo" "$release/boot/retrogc.dts"
}

back_up() {
    if $skip_backup || [[ ! -L $opt/current || -z $(ls -A "$root/var/lib/retrogc" 2>/dev/null) ]]; then return; fi
    echo "Backing up to $(setting RETROGC_BACKUP_DIR /var/backups/retrogc)."
    if ! booted || ! control start retrogc-backup.service; then
        fail "The backup failed, so nothing was upgraded. See journalctl -u retrogc-backup, or add --skip-backup."
    fi
}

# Copies $1 to $2 whole. Sets `changed` if $2 was different.
put() {
    if cmp --silent "$1" "$2"; then return; fi
    mkdir -p "$(dirname "$2")"
    cat "$1" >"$2.new"
    sync "$2.new"
    mv "$2.new" "$2"
    changed=true
}

install_system_files() {
    local file name
    for file in "$checkout"/systemd/retrogc-*.{service,socket,timer}; do
        put "$file" "$root/etc/systemd/system/${file##*/}"
    done
    for name in journald timesyncd system; do
        put "$checkout/systemd/system/$name.conf" "$root/etc/systemd/$name.conf.d/retrogc.conf"
    done
    for name in sysusers tmpfiles; do
        put "$checkout/systemd/system/$name.conf" "$root/etc/$name.d/retrogc.conf"
    done
    systemd-sysusers ${root:+"--root=$root"} retrogc.conf
    if ((EUID == 0)); then systemd-tmpfiles ${root:+"--root=$root"} --create retrogc.conf; fi
    [[ -f $etc/wiring.toml ]] || put "$wiring" "$etc/wiring.toml"
    [[ -f $etc/retrogc.env ]] || put "$checkout/systemd/retrogc.env" "$etc/retrogc.env"
    chmod 600 "$etc/retrogc.env" # it may hold the broker's password
    install -D "$checkout/systemd/system/retrogc" "$root/usr/local/bin/retrogc"
    put "$checkout/systemd/system/set_clock.py" "$root/usr/local/libexec/retrogc/set_clock.py"
}

# Behind Caddy the controller listens on loopback only, so that no password can reach it in clear.
configure_https() {
    if [[ $https != "$had_https" ]]; then
        sed -i -E '/^[[:space:]]*RETROGC_(HOST|BEHIND_PROXY)[[:space:]]*=/d' "$etc/retrogc.env"
        if $https; then printf '\nRETROGC_HOST=127.0.0.1\nRETROGC_BEHIND_PROXY=1\n' >>"$etc/retrogc.env"; fi
        sync "$etc/retrogc.env"
    fi
    if $https; then
        [[ -f $etc/Caddyfile ]] || put "$checkout/systemd/Caddyfile" "$etc/Caddyfile"
        control enable --quiet retrogc-https.service
    elif $had_https; then
        if booted; then control stop retrogc-https.service; fi
        control disable --quiet retrogc-https.service
    fi
}

install_boot_files() {
    changed=false
    put "$release/boot/retrogc.dtbo" "$boot/overlays/retrogc.dtbo"
    put "$release/boot/retrogc.txt" "$boot/retrogc.txt"
    if ! grep -q '^include retrogc\.txt' "$boot/config.txt"; then
        # [all] ends whatever section for one model the file closes with.
        { cat "$boot/config.txt" && printf '\n[all]\ninclude retrogc.txt\n'; } >"$release/boot/config.txt"
        put "$release/boot/config.txt" "$boot/config.txt"
    fi
    # The mark is in memory, so it stays through further runs of this script and goes with the reboot.
    if $changed; then touch "$reboot_mark"; fi
}

switch_release() {
    sync --file-system "$release"
    ln -sfn "$slot" "$opt/current.new"
    mv -T "$opt/current.new" "$opt/current"
    control enable --quiet retrogc-firmware.service retrogc-controller.service retrogc-backup.timer retrogc-clock.socket
}

start_services() {
    control daemon-reload
    control start retrogc-controller.service retrogc-backup.timer retrogc-clock.socket
    if [[ -e $reboot_mark ]]; then
        echo "Installed. The boot configuration has changed, so the firmware starts after: sudo reboot"
    elif control start retrogc-firmware.service; then
        echo "Installed. The heaters stay off until someone allows heat on the page."
    else
        fail "Installed, but the firmware does not start. See journalctl -u retrogc-firmware."
    fi
    if ! $https; then
        echo "The pages are at http://$HOSTNAME.local:$(setting RETROGC_PORT 8080)/"
    elif control restart retrogc-https.service; then
        echo "The pages are at https://$HOSTNAME.local/ and phones get its certificate at http://$HOSTNAME.local/root.crt"
    else
        fail "Installed, but Caddy does not start. See journalctl -u retrogc-https, or run this again with --no-https."
    fi
}

root='' first_wiring='' https='' interrupt=false skip_backup=false
read_options "$@"
checkout=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
etc=$root/etc/retrogc opt=$root/opt/retrogc boot=$root/boot/firmware reboot_mark=$root/run/retrogc-reboot

[[ -n $root ]] || ((EUID == 0)) || fail "Run this with sudo."
[[ -f $boot/config.txt ]] || fail "There is no $boot/config.txt. This needs Raspberry Pi OS 12 (Bookworm) or later."
require_64_bits
choose_wiring
had_https=false
[[ $(setting RETROGC_BEHIND_PROXY 0) != 1 ]] || had_https=true
https=${https:-$had_https}
mkdir -p "$opt" "$root/run"
exec 9<"$opt"
flock --nonblock 9 || fail "Another installation is under way."

require_idle
# Debian's own unit for Caddy would start with the package, take port 80 and open an admin endpoint.
if $https; then control mask --quiet caddy.service; fi
[[ -n $root ]] || install_packages
build_release
back_up
require_idle # again, for building takes minutes

if booted && [[ -L $opt/current ]]; then control stop retrogc-firmware.service retrogc-controller.service; fi
install_system_files
configure_https
install_boot_files
switch_release
if booted; then start_services; else echo "Installed. The services start at the next boot."; fi
