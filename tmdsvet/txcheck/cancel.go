package txcheck

// This file finds waits that test a context, in a transaction that the context cannot wake.

import (
	"go/ast"
	"slices"
)

// checkCancel checks the transaction that runner starts, if it has no context.
func (c *checker) checkCancel(runner *ast.CallExpr) {
	cure, ok := withContext[c.tmdsName(runner)]
	if !ok {
		return
	}
	body := c.functionOf(runner.Args[0])
	if body == nil || !c.mentionsContext(body) || c.watchesContext(runner, body) {
		return
	}
	parts := map[*function]bool{}
	c.mark(parts, body)
	for fn := range parts {
		// The test may be in fn, or in the body before it comes to fn.
		tested := fn != body && c.testsContextFirst(body, fn)
		looked := false
		for _, call := range c.callsDuring(fn, false) {
			tested = tested || c.testsContext(call)
			looked = looked || c.isLibraryCall(call, "Len", "Front", "Back", "Min", "Max", "Closed")
			waits := c.tmdsName(call) == "Retry" || c.takes(call) && !looked
			if tested && waits && !c.hasFallback[fn] {
				c.report(call, wait, nil, "%s sleeps on when the context ends, since %s has none: use %s", c.callee(call).Name(), c.tmdsName(runner), cure)
			}
		}
	}
}

// testsContext reports whether call asks if a context has ended.
func (x *index) testsContext(call *ast.CallExpr) bool {
	return x.invokes(call, "context.Context.Err", "context.Context.Done", "context.Cause")
}

// testsContextFirst reports whether body tests a context and then calls helper.
func (x *index) testsContextFirst(body, helper *function) bool {
	calls := x.callsDuring(body, false)
	test := slices.IndexFunc(calls, x.testsContext)
	return test >= 0 && slices.ContainsFunc(calls[test:], func(call *ast.CallExpr) bool { return x.functionOf(call.Fun) == helper })
}

// mentionsContext reports whether body names a variable that holds a context which may end.
func (x *index) mentionsContext(body *function) bool {
	for n := range ast.Preorder(body.body) {
		id, ok := n.(*ast.Ident)
		if !ok || x.variable(id) == nil || !isNamed(x.info.TypeOf(id), "context", "Context") {
			continue
		}
		call, ok := x.definition(id).(*ast.CallExpr)
		if !ok || !x.invokes(call, "context.Background", "context.TODO") {
			return true
		}
	}
	return false
}

// watchesContext reports whether the declaration around runner has other code that runs
// when a context ends, and so may wake body by a write.
func (x *index) watchesContext(runner *ast.CallExpr, body *function) bool {
	decl := enclosing[*ast.FuncDecl](x, runner)
	return slices.ContainsFunc(x.calls, func(call *ast.CallExpr) bool {
		beside := decl != nil && within(call.Pos(), decl) && !within(call.Pos(), body)
		return beside && x.invokes(call, "context.AfterFunc", "context.Context.Done")
	})
}
