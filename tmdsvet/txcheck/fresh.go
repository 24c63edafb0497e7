package txcheck

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// isFresh reports whether e may well refer to something that this run of fn
// made. No other goroutine or attempt knows such a container or channel, so
// nothing done to it needs undoing.
func (x *index) isFresh(e ast.Expr, fn *function) bool {
	return freshness{x, map[ast.Expr]bool{}}.of(e, fn)
}

// A freshness is one query. It remembers its answers, since the values of
// variables and functions can depend on each other in cycles.
type freshness struct {
	*index
	answers map[ast.Expr]bool
}

func (f freshness) of(e ast.Expr, fn *function) bool {
	if _, ok := f.answers[e]; !ok {
		f.answers[e] = true // a cycle brings in nothing shared
		f.answers[e] = f.ofExpr(ast.Unparen(e), fn)
	}
	return f.answers[e]
}

func (f freshness) all(list []ast.Expr, fn *function) bool {
	return !slices.ContainsFunc(list, func(e ast.Expr) bool { return !f.of(e, fn) })
}

func (f freshness) ofExpr(e ast.Expr, fn *function) bool {
	if tv := f.info.Types[e]; tv.IsNil() || is[*types.Basic](tv.Type) {
		return true
	}
	if p := f.placeOf(e); p.root != nil {
		return f.ofPlace(p, e.Pos(), fn)
	}
	switch e := e.(type) {
	case *ast.CompositeLit:
		// A list of containers is only as fresh as they are.
		t := f.info.TypeOf(e)
		return !is[*types.Slice](t) && !is[*types.Array](t) && !is[*types.Map](t) || f.all(e.Elts, fn)
	case *ast.KeyValueExpr:
		return f.of(e.Value, fn)
	case *ast.UnaryExpr:
		return e.Op == token.AND && f.of(e.X, fn)
	case *ast.StarExpr:
		return f.of(e.X, fn)
	case *ast.SelectorExpr:
		return f.of(e.X, fn)
	case *ast.IndexExpr:
		return f.of(e.X, fn)
	case *ast.TypeAssertExpr:
		return f.of(e.X, fn)
	case *ast.CallExpr:
		return f.ofCall(e, fn)
	}
	return false
}

// ofPlace reports whether p is fresh at pos: either fn has just given it a
// fresh value, or it is fn's own variable and never gets any other kind.
func (f freshness) ofPlace(p place, pos token.Pos, fn *function) bool {
	own := within(p.root.Pos(), fn) && (p.root.Kind() == types.LocalVar || p.root.Kind() == types.ResultVar)
	always := own && (len(f.assigned[p.root]) > 0 || p.root.Kind() == types.ResultVar)
	for _, a := range f.assigned[p.root] {
		if !a.to.covers(p) || !within(a.lhs.Pos(), fn) {
			continue
		}
		if a.from != nil && !f.of(a.from, fn) {
			always = false
		} else if a.from != nil && a.from.End() < pos && within(pos, a.block) {
			return true
		}
	}
	return always
}

func (f freshness) ofCall(call *ast.CallExpr, fn *function) bool {
	switch name := f.builtin(call); {
	case name == "new", name == "make":
		return true
	case name == "append", f.info.Types[call.Fun].IsType():
		return f.all(call.Args, fn)
	}
	if g := f.functionOf(call.Fun); g != nil && f.returnsFresh(g) {
		return true
	}
	if syntax, _ := f.method(call.Fun); syntax != nil && f.of(syntax.X, fn) {
		return true
	}
	// Failing that, go by convention. A plain function of another package has
	// little but its own making to return, unless it can read through a Tx.
	callee := f.callee(call)
	if callee == nil {
		return f.functionOf(call.Fun) == nil && !slices.ContainsFunc(call.Args, f.isBound)
	}
	name := strings.ToLower(callee.Name())
	return strings.HasPrefix(name, "new") || name == "clone" || name == "copy" ||
		f.declared[callee] == nil && callee.Signature().Recv() == nil && !slices.ContainsFunc(call.Args, f.isBound)
}

// returnsFresh reports whether the first result of fn is always fresh.
func (f freshness) returnsFresh(fn *function) bool {
	fresh := fn.sig.Results().Len() > 0
	ast.Inspect(fn.body, func(n ast.Node) bool {
		if ret, ok := n.(*ast.ReturnStmt); ok && fresh {
			if len(ret.Results) > 0 {
				fresh = f.of(ret.Results[0], fn)
			} else {
				fresh = f.ofPlace(place{root: fn.sig.Results().At(0)}, ret.Pos(), fn)
			}
		}
		_, isLiteral := n.(*ast.FuncLit)
		return !isLiteral
	})
	return fresh
}
