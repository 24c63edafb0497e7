package txcheck

// This file finds results that must not be thrown away.

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

func (c *checker) checkResults(call *ast.CallExpr) {
	_, dropped := c.parent[call].(*ast.ExprStmt)
	switch {
	case c.invokes(call, tmdsPath+".Slot.With", tmdsPath+".Slot.Deleted"):
		if dropped {
			c.report(call, unused, nil, "%s returns a new slot and changes nothing: return or assign its result", types.ExprString(call.Fun))
		}
	case c.invokes(call, tmdsPath+".OpenSnapshot"):
		if dropped || c.onlyViewed(call) {
			c.report(call, unused, nil, "this Snap is never closed, so it keeps old data until it is collected: defer its Close, or use Snapshot")
		}
	case c.invokes(call, tmdsPath+".Watch"):
		results := c.receivers(call)
		if dropped || len(results) == 2 && isBlank(results[1]) && !c.isAwaited(results[0]) {
			c.report(call, unused, nil, "the stop function of Watch is discarded, so the watch stays until it fires: call stop when giving up the wait")
		}
	case dropped:
		c.checkDropped(call)
	}
}

// receivers returns what the results of call are assigned to, if they are.
func (x *index) receivers(call *ast.CallExpr) (list []ast.Expr) {
	var values []ast.Expr
	switch s := x.parent[call].(type) {
	case *ast.AssignStmt:
		list, values = s.Lhs, s.Rhs
	case *ast.ValueSpec:
		for _, name := range s.Names {
			list = append(list, name)
		}
		values = s.Values
	}
	i := slices.Index(values, ast.Expr(call))
	if i >= 0 && len(values) > 1 {
		return list[i : i+1]
	}
	return list
}

func isBlank(e ast.Expr) bool { return types.ExprString(e) == "_" }

// onlyViewed reports whether nothing is done with the Snap that call opens but to view it.
func (x *index) onlyViewed(call *ast.CallExpr) bool {
	views := func(e ast.Expr) bool {
		selector, ok := x.parent[e].(*ast.SelectorExpr)
		return ok && selector.Sel.Name == "View"
	}
	results := x.receivers(call)
	if len(results) != 1 {
		return views(call)
	}
	v := x.variable(results[0])
	return isBlank(results[0]) || v != nil && v.Kind() == types.LocalVar &&
		!slices.ContainsFunc(x.mentions[v], func(id *ast.Ident) bool { return id != results[0] && !views(id) })
}

// isAwaited reports whether some code waits for the channel ch and for nothing else.
func (x *index) isAwaited(ch ast.Expr) bool {
	return slices.ContainsFunc(x.mentions[x.holderOf(ch)], func(id *ast.Ident) bool {
		_, ranges := x.parent[id].(*ast.RangeStmt)
		receive := enclosing[*ast.UnaryExpr](x, id)
		if receive == nil || receive.Op != token.ARROW {
			return ranges
		}
		statement := enclosing[ast.Stmt](x, receive)
		clause, selected := x.parent[statement].(*ast.CommClause)
		return !selected || clause.Comm != statement || len(x.parent[clause].(*ast.BlockStmt).List) == 1
	})
}
