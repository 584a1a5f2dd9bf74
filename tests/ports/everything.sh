#!/bin/bash
# For root.sh: the README's two commands, the package and `make install`, each with the demo.
set -euo pipefail

scripts/demo
scripts/test
scripts/test test-long test-deb
apt-get install -y -qq ./build/deb/*.deb >/dev/null
(cd /tmp && /usr/bin/rotord-demo)
make -s install
(cd /tmp && /usr/local/bin/rotord-demo)
