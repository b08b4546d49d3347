# Sourced: where Wine keeps its Windows, and how it is run.
export WINEPREFIX=${E10_WINE:-${XDG_CACHE_HOME:-$HOME/.cache}/e10-agent-wine}
# Wine's own C runtime lacks functions that numpy needs. Mono and Gecko are not wanted.
export WINEDLLOVERRIDES='ucrtbase=n,b;mscoree,mshtml='
export WINEPATH='C:\python;C:\python\Library\bin' WINEDEBUG=-all LC_ALL=C.UTF-8
