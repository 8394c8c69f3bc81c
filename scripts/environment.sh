# Sourced by the other scripts: enters the project's folder and a virtual environment that has the
# package with the extras in $extras. OPTPLUGINS_VENV and PYTHON override the folder and interpreter.
cd "$(dirname "${BASH_SOURCE[0]}")/.."
venv=${OPTPLUGINS_VENV:-.venv}
[ -x "$venv/bin/pip" ] || "${PYTHON:-python3}" -m venv "$venv"
source "$venv/bin/activate"
stamp="$venv/installed-$extras"
if [ ! "$stamp" -nt pyproject.toml ]; then
    echo "Installing optplugins[$extras] into $venv" >&2
    pip install --quiet --editable ".[$extras]"
    touch "$stamp"
fi
