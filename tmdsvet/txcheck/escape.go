package txcheck

// This file finds values that are used where their transaction is not running.

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

func (c *checker) checkEscapes(fn *function) {
	ast.Inspect(fn.body, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.FuncLit:
			return c.defined[n].tx == nil // otherwise it has its own turn
		case *ast.GoStmt:
			c.checkGoroutine(operands(n.Call))
		case *ast.CallExpr:
			if c.isGroupGo(n) || c.isAfterFunc(n) {
				c.checkGoroutine(n.Args)
			} else if c.isLibraryCall(n, "OnCommit", "OnChange") {
				c.checkHook(fn, n)
			}
		case *ast.ReturnStmt:
			if c.bodies[fn] && len(n.Results) > 1 && c.functionAround(n) == fn {
				if e := c.carried(n.Results[0]); e != nil {
					c.report(e, escape, nil, "%s is returned out of its transaction: return what it reads instead", types.ExprString(e))
				}
			}
		case *ast.SendStmt:
			if e := c.carried(n.Value); e != nil && !c.isFresh(n.Chan, c.outermost(fn)) {
				c.report(e, escape, nil, "%s is sent out of its transaction: send what it reads instead", types.ExprString(e))
			}
		case *ast.AssignStmt:
			if len(n.Lhs) == len(n.Rhs) {
				for i, lhs := range n.Lhs {
					c.checkStore(fn, lhs, n.Rhs[i])
				}
			}
		}
		return true
	})
}

func (c *checker) checkGoroutine(handed []ast.Expr) {
	if e := c.firstCarried(handed); e != nil {
		c.report(e, escape, nil, "%s is used by another goroutine: pass what it reads, or start a transaction there", types.ExprString(e))
	}
}

func (c *checker) checkHook(fn *function, call *ast.CallExpr) {
	// What comes from outside fn may belong to an outer transaction, still running.
	if e := c.carried(lastArgument(call)); e != nil {
		holder := e
		if syntax, _ := c.method(e); syntax != nil {
			holder = syntax.X
		}
		if v := c.variable(holder); v != nil && within(v.Pos(), fn) {
			c.report(e, escape, nil, "%s is used in %s, after its transaction has ended: read the value first", types.ExprString(e), c.callee(call).Name())
		}
	}
}

// checkYields checks the calls of yield in fn, if its transaction runs inside the iterator.
func (c *checker) checkYields(fn *function) {
	body := c.outermost(fn)
	for _, call := range c.callsDuring(fn, false) {
		yield := c.variable(call.Fun)
		if !c.bodies[body] || !c.isYield(yield, body) {
			continue
		}
		e := c.firstCarried(call.Args)
		if e != nil {
			c.report(e, escape, nil, "%s is yielded out of its transaction: yield what it reads instead", types.ExprString(e))
		} else if c.again[body] && !c.precedesFailure(call) {
			c.report(call, rerun, nil, "%s is repeated if the transaction re-runs: use Snapshot, or collect the values and yield them afterwards", yield.Name())
		}
	}
}

// isYield reports whether v is the parameter of an iterator around body. Any other
// function of that shape may be a wrapper, which is meant to pass its Tx on.
func (x *index) isYield(v *types.Var, body *function) bool {
	for fn := body.outer; fn != nil; fn = fn.outer {
		if fn.sig.Params().Len() != 1 || fn.sig.Params().At(0) != v {
			continue
		}
		_, returned := x.parent[fn.Node].(*ast.ReturnStmt)
		return v.Name() == "yield" || returned && isIterator(fn.outer.sig.Results().At(0).Type())
	}
	return false
}

func (c *checker) checkStore(fn *function, lhs, rhs ast.Expr) {
	to := c.placeOf(lhs)
	if to.root == nil || !c.outlives(to.root, fn) {
		return
	}
	e := c.carried(rhs)
	if e == nil {
		return
	}
	takenBack := slices.ContainsFunc(c.assigned[to.root], func(a assignment) bool {
		return a.lhs != lhs && within(a.lhs.Pos(), fn) && a.to.covers(to) && c.carried(a.from) == nil &&
			(a.lhs.Pos() > lhs.Pos() || c.inLiteral(a.lhs, fn))
	})
	if !takenBack && !c.callsBackAfter(fn, lhs) {
		c.report(lhs, escape, nil, "%s keeps %s after its transaction has ended: keep what it reads instead", types.ExprString(lhs), types.ExprString(e))
	}
}

// callsBackAfter reports whether fn, after n, calls a function that was passed
// to a function around it. A wrapper stores its Tx for such a callback to find.
func (x *index) callsBackAfter(fn *function, n ast.Node) bool {
	return slices.ContainsFunc(x.calls, func(call *ast.CallExpr) bool {
		v := x.variable(call.Fun)
		return v != nil && v.Kind() == types.ParamVar && !within(v.Pos(), fn) && within(call.Pos(), fn) && call.Pos() > n.Pos()
	})
}

// inLiteral reports whether n is in a function literal inside fn, and so may
// run later than its position suggests.
func (x *index) inLiteral(n ast.Node, fn *function) bool {
	return slices.ContainsFunc(x.functions, func(g *function) bool { return within(g.Pos(), fn.body) && within(n.Pos(), g) })
}

// outlives reports whether v is sure to outlive the transaction of which fn is
// a part. A helper's parameters may not: that is up to its callers.
func (c *checker) outlives(v *types.Var, fn *function) bool {
	if v.Kind() == types.PackageVar || v.Pkg() != c.pass.Pkg {
		return true
	}
	body := c.outermost(fn)
	return c.bodies[body] && !within(v.Pos(), body)
}

// isBound reports whether e works only while its transaction runs: it is a Tx,
// a view, or an iterator or method value taken from one.
func (x *index) isBound(e ast.Expr) bool {
	return x.bound(e, map[ast.Expr]bool{})
}

func (x *index) bound(e ast.Expr, seen map[ast.Expr]bool) bool {
	if _, zero := ast.Unparen(e).(*ast.CompositeLit); zero || seen[e] {
		return false
	}
	seen[e] = true
	if isTx(x.info.TypeOf(e)) {
		return true
	}
	switch e := x.definition(e).(type) {
	case *ast.CallExpr:
		f := x.callee(e)
		if f == nil || f.Signature().Results().Len() != 1 {
			return false
		}
		iterator := inLibrary(f) && isIterator(f.Signature().Results().At(0).Type())
		return viewOf(f) != nil || iterator && x.bound(e.Fun, seen)
	case *ast.SelectorExpr:
		syntax, _ := x.method(e)
		return syntax != nil && x.bound(e.X, seen)
	}
	return false
}

// carried returns a bound expression that the value of e holds, or nil.
func (x *index) carried(e ast.Expr) ast.Expr {
	if e == nil {
		return nil
	}
	if x.isBound(e) {
		return e
	}
	if lit, ok := x.definition(e).(*ast.FuncLit); ok {
		return x.captured(lit)
	}
	switch e := ast.Unparen(e).(type) {
	case *ast.CompositeLit:
		return x.firstCarried(e.Elts)
	case *ast.KeyValueExpr:
		return x.carried(e.Value)
	case *ast.UnaryExpr:
		if e.Op == token.AND {
			return x.carried(e.X)
		}
	case *ast.CallExpr:
		if x.builtin(e) == "append" {
			return x.firstCarried(e.Args)
		}
	}
	return nil
}

func (x *index) firstCarried(list []ast.Expr) ast.Expr {
	for _, e := range list {
		if found := x.carried(e); found != nil {
			return found
		}
	}
	return nil
}

// captured returns the first use in lit of a bound variable from outside it.
func (x *index) captured(lit *ast.FuncLit) ast.Expr {
	for n := range ast.Preorder(lit.Body) {
		if id, ok := n.(*ast.Ident); ok {
			if v := x.variable(id); v != nil && !v.IsField() && !within(v.Pos(), lit) && x.isBound(id) {
				return id
			}
		}
	}
	return nil
}
