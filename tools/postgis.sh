#!/usr/bin/env bash
# postgis.sh [PYTEST ARGS]: the tests in tests/postgis, against a PostGIS that lives only as long as they do.
# It needs Debian's postgresql and postgresql-postgis, and .venv, or another pytest named by PYTEST.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

extension=$(printf '%s\n' /usr/share/postgresql/*/extension/postgis.control | sort -V | tail -1)
programs=/usr/lib/postgresql/$(cut -d/ -f5 <<<"$extension")/bin
if [ ! -x "$programs/initdb" ]; then
    echo "PostGIS is not installed. ./run test-postgis installs it." >&2
    exit 1
fi

# Not under TMPDIR, which the user postgres may be unable to enter.
folder=$(mktemp -d /tmp/oi-postgis.XXXXXX)

# PostgreSQL refuses to run as root.
as_owner() {
    if [ "$(id -u)" = 0 ]; then (cd "$folder" && runuser -u postgres -- "$@"); else "$@"; fi
}

stop() {
    if [ -e "$folder/data/postmaster.pid" ]; then
        as_owner "$programs/pg_ctl" --silent -D "$folder/data" --mode immediate stop
    fi
    rm -rf "$folder"
}
trap stop EXIT

password=$(/usr/bin/python3 -c 'import secrets; print(secrets.token_hex(12))')
port=$(/usr/bin/python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
echo "$password" >"$folder/password"
if [ "$(id -u)" = 0 ]; then chown -R postgres "$folder"; fi

as_owner "$programs/initdb" -D "$folder/data" --username tester --pwfile "$folder/password" \
    --auth scram-sha-256 --encoding UTF8 --locale C --no-sync >/dev/null
as_owner "$programs/pg_ctl" --silent -D "$folder/data" --log "$folder/log" \
    -o "-c listen_addresses=127.0.0.1 -c port=$port -c unix_socket_directories=$folder -c fsync=off" start ||
    { cat "$folder/log" >&2 && exit 1; }

OI_POSTGIS_PORT=$port OI_POSTGIS_PASSWORD=$password OI_POSTGIS_SOCKETS=$folder \
    QGIS_PREFIX_PATH=/usr QT_QPA_PLATFORM=offscreen \
    "${PYTEST:-.venv/bin/pytest}" tests/postgis/*.py "$@"
