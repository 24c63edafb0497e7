package txcheck

// This file checks the bodies that run once.

import "go/ast"

// checkWaits reports the calls of Retry that body itself makes. One that is written
// to serve Atomically too may know when not to.
func (c *checker) checkWaits(body *function) {
	if c.hasName(body) {
		return
	}
	for _, call := range c.callsDuring(body, false) {
		if name := c.tmdsName(call); name == "Retry" || name == "RetryUntil" {
			c.report(call, wait, nil, "%s panics in a body that runs once: wait in Atomically first, or return an error", name)
		}
	}
}

// checkSnapshot reports the writes that body makes through its own Tx.
func (c *checker) checkSnapshot(body *function) {
	c.actsDuring(body, true, func(call *ast.CallExpr, a act) {
		if a.Kind == writesView && c.txOf(a.on, body).root != nil {
			c.report(call, readonly, nil, "%s writes in a Snapshot, which panics: use Atomically, or write after the Snapshot", a.subject())
		}
	})
}

// txOf returns the parameter of fn from which the Tx or view e comes, if any.
func (x *index) txOf(e ast.Expr, fn *function) place {
	e = x.definition(e)
	if call, ok := e.(*ast.CallExpr); ok && viewOf(x.callee(call)) != nil {
		e = x.definition(call.Args[len(call.Args)-1])
	}
	p := x.placeOf(e)
	switch {
	case operandOf(fn, p.root) != noOperand:
		return p
	case p.root != nil && within(p.root.Pos(), fn) && isTx(p.root.Type()) && len(x.assigned[p.root]) == 0:
		return place{root: fn.tx} // that of a nested part
	}
	return place{}
}

// checkIrrevocable reports the iterators that body moves to another goroutine.
func (c *checker) checkIrrevocable(body *function) {
	c.actsDuring(body, true, func(call *ast.CallExpr, a act) {
		if a.Kind == pulls {
			c.report(call, wait, nil, "%s runs its iterator on another goroutine, whose writes wait for Irrevocably for ever: range over it, or use slices.Collect", a.subject())
		}
	})
}
