#!/usr/bin/env bash
# Installs gmpc as users do, outside the checkout, and uses it: from a wheel that is built from the
# sdist, and from a git URL. The second checks the last commit, not the working tree.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=$root/.venv/bin/python
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH

check() {
  local name=$1 requirement=$2
  echo "Installing from $name"
  mkdir "$work/$name"
  cd "$work/$name"
  export GMPC_CACHE_DIR=$PWD/cache
  "$python" -m venv venv
  venv/bin/pip install --quiet --no-compile "$requirement"
  venv/bin/python "$root/tools/check_environment.py"

  # With no compiler, only the libraries that came with the package can run.
  env -u CC PATH="$PWD/venv/bin" gmpc run --duration-s 10 --out run >/dev/null
  test -s run/report.html
  test ! -e cache

  venv/bin/gmpc run --duration-s 10 --solver acados --out run-acados >/dev/null
  venv/bin/gmpc generate --out export >/dev/null
  for solver in tailored acados; do
    cmake -S export -B "build-$solver" -DGMPC_SOLVER="$solver" >/dev/null
    cmake --build "build-$solver" >/dev/null
    ctest --test-dir "build-$solver" --output-on-failure --no-tests=error | grep -v '^$'
  done
}

"$python" -m build --outdir dist "$root" >build.log 2>&1 || { cat build.log; exit 1; }
check wheel "$work"/dist/*.whl
check git "git+file://${root// /%20}"
echo "Both installs work."
