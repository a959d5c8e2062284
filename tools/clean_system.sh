#!/usr/bin/env bash
# clean_system.sh RELEASE COMMAND...: ./run COMMAND on a copy of the checkout, in a Debian chroot.
# The chroot takes about 3 GB in /var/tmp, and is kept for the next run.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
release=${1:-}
if [ $# -lt 2 ] || [[ ! $release =~ ^(bookworm|trixie|sid)$ ]]; then
    echo "Give bookworm, trixie or sid, then a command: ./run clean-system trixie test" >&2
    exit 2
fi
shift
root=/var/tmp/optimal-interpolation-$release
if [ -e "$root" ] && [ ! -O "$root" ]; then
    echo "$root belongs to another user. Remove it first." >&2
    exit 1
fi

if [ ! -e "$root/bootstrapped" ]; then
    echo "Installing Debian $release with debootstrap, into $root"
    debootstrap --variant=minbase --include=ca-certificates "$release" "$root" >/dev/null
    # So that it reaches the package registries as this system does.
    cp -rT /usr/local/share/ca-certificates "$root/usr/local/share/ca-certificates" || true
    cp /etc/hosts "$root/etc/hosts"
    chroot "$root" update-ca-certificates >/dev/null
    touch "$root/bootstrapped"
fi

# Where this system's apt accepts a mirror that lags, so does the chroot's. Sid's index lasts a week.
apt-config dump Acquire::Check-Valid-Until >"$root/etc/apt/apt.conf.d/90host"

mkdir -p "$root/checkout"
find "$root/checkout" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
git -c safe.directory="$PWD" ls-files -z --cached --others --exclude-standard |
    tar --null --ignore-failed-read --files-from=- -c | tar -x --no-same-owner -C "$root/checkout"

# The mounts end with their namespace, so nothing is left to unmount.
unshare --mount bash -ec '
    mount -t proc proc "$0/proc"
    mount --rbind /dev "$0/dev"
    exec chroot "$0" env HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin /checkout/run "$@"
' "$root" "$@"
