"""The papers' configurations. Neither paper presolves or crashes."""

from pivotlab.registry import register

_PLAIN = "presolve=none, crash=slack"
_THESIS = f"pricing=dantzig, ratio=textbook, duals=recomputed, {_PLAIN}"
_MOON = f"ratio=textbook, reinversion=every[iterations=100], {_PLAIN}"

register("pfi", f"primal-simplex[basis=product-form, reinversion=every, {_THESIS}]")
register("mpfi", "pfi[basis=product-form[delayed_division=true]]")
register("kim-1994", "mpfi[reinversion=any[first=operation-count, second=residual]]")
register("paper-kim", "mpfi[reinversion=any[first=operation-count[late_first=true]]]")
register("bartels-golub-simplex", f"primal-simplex[basis=bartels-golub, pricing=dantzig, {_MOON}]")
register("saunders-simplex", "bartels-golub-simplex[basis=saunders]")
register("goldfarb-reid", "bartels-golub-simplex[pricing=steepest-edge]")
