package txcheck

// This file finds calls that run outside the transaction they are written in.

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/analysis"
)

// checkCalls checks the calls that fn, which takes a Tx, makes before it returns.
func (c *checker) checkCalls(fn *function) {
	c.actsDuring(fn, false, func(call *ast.CallExpr, a act) {
		if len(a.Via) == 0 || a.on != nil && c.isFresh(a.on, c.outermost(fn)) {
			return
		}
		switch {
		case a.Kind == excludes:
			c.report(call, nested, nil, "%s cannot work inside a transaction: call %s afterwards, or in %s.OnCommit", a.subject(), a.Via[0], txName(fn))
		case c.readOnly[fn]:
		case a.Kind == begins:
			c.report(call, nested, nil, "%s commits on its own: hand %s to a form of %s that takes a Tx, or call it in %[2]s.OnCommit", a.subject(), txName(fn), a.Via[0])
		case a.Kind == writes:
			c.report(call, direct, nil, "%s runs outside the transaction: hand %s or a view to %s and write through that, or call it in %[2]s.OnCommit", a.subject(), txName(fn), a.Via[0])
		}
	})
	for _, call := range c.callsDuring(fn, false) {
		c.checkNested(fn, call)
		c.checkEntries(fn, call)
		if !slices.ContainsFunc(call.Args, func(arg ast.Expr) bool { return isTx(c.info.TypeOf(arg)) }) {
			c.checkDirect(fn, call, call.Fun)
		}
	}
}

// checkCallback reports the writes of fn, a callback that may run again, to other
// containers than the one whose method runs it. Memoized recursion writes to that one.
func (c *checker) checkCallback(fn *function, runner *ast.CallExpr) {
	var own place
	if syntax, _ := c.method(runner.Fun); syntax != nil && c.isLibraryCall(runner) {
		own = c.placeOf(syntax.X)
	}
	c.actsDuring(fn, false, func(call *ast.CallExpr, a act) {
		callee := c.functionOf(call.Fun)
		if a.Kind != writes && a.Kind != begins || a.on != nil && c.isFresh(a.on, fn) || c.memoizes(call) ||
			a.Kind == writes && own.covers(c.target(a)) || callee != nil && within(fn.Pos(), callee) {
			return
		}
		c.report(call, rerun, nil, "%s is repeated if the callback re-runs: %s, or make both one transaction", a.subject(), callbackCure)
	})
}

func operands(call *ast.CallExpr) []ast.Expr { return append([]ast.Expr{call.Fun}, call.Args...) }

// mark adds to a set fn, and every function to which it may hand its Tx.
func (c *checker) mark(set map[*function]bool, fn *function) {
	if fn == nil || fn.tx == nil || set[fn] {
		return
	}
	set[fn] = true
	ast.Inspect(fn.body, func(n ast.Node) bool {
		call, ok := n.(*ast.CallExpr)
		if !ok {
			return true
		}
		if startsTransaction(c.tmdsName(call)) || c.isLibraryCall(call, "OnChange") {
			return false
		}
		for _, e := range operands(call) {
			c.mark(set, c.functionOf(e))
		}
		return true
	})
}

func (c *checker) checkNested(fn *function, call *ast.CallExpr) {
	switch name := c.tmdsName(call); {
	case mayRerun(name):
		if !c.readOnly[fn] {
			c.report(call, nested, nil, "%s inside a transaction commits on its own: use %s.Nested", name, txName(fn))
		}
	case c.addsIndex(call):
		if !c.readOnly[fn] && !c.isFresh(call.Args[0], c.outermost(fn)) {
			c.report(call, nested, nil, "%s inside a transaction commits on its own: add the index beforehand, or in %s.OnCommit", c.callee(call).Name(), txName(fn))
		}
	case name == "Irrevocably":
		c.report(call, nested, nil, "Irrevocably inside a transaction cannot work: make the outer one irrevocable, or use %s.OnCommit", txName(fn))
	case name == "Quiesce":
		c.report(call, nested, nil, "Quiesce inside a transaction waits for that transaction: call it afterwards, or in %s.OnCommit", txName(fn))
	}
}

// checkEntries reports call if it is a short transaction over entries.
func (c *checker) checkEntries(fn *function, call *ast.CallExpr) {
	name, body := c.tmdsName(call), c.outermost(fn)
	if !loadsEntries(name) && (!computesEntries(name) || c.readOnly[fn]) {
		return
	}
	for _, container := range c.entryContainers(call) {
		if !c.isFresh(container, body) && (!c.readOnly[fn] || !c.fills(body, c.placeOf(container))) {
			c.report(call, direct, nil, "%s runs outside the transaction: use the views that In(%s) returns", name, txName(fn))
		}
	}
}

// checkDirect reports call, a call of fun or a loop over it, if fun is a method of a container and not of its view.
func (c *checker) checkDirect(fn *function, call, fun ast.Expr) {
	syntax, sel := c.method(fun)
	if sel == nil {
		return
	}
	method := sel.Obj()
	name := method.Name()
	if other, ok := renamedInView[name]; ok && inLibrary(method) {
		name = other
	}
	if isInert(name) && inLibrary(method) {
		return
	}
	view, interchangeable := c.viewFor(syntax, sel)
	if view == nil || types.Identical(pointee(view), pointee(sel.Recv())) {
		return // not a container, or not to be told from its view
	}
	counterpart, _, _ := types.LookupFieldOrMethod(view, true, c.pass.Pkg, name)
	if _, ok := counterpart.(*types.Func); !ok || c.makesViewOf(fn, syntax.X) || c.isBound(syntax.X) {
		return
	}
	body := c.outermost(fn)
	if c.isFresh(syntax.X, body) || c.readOnly[fn] && (isWrite(name) || c.writesDirectly(body, syntax.X)) {
		return
	}

	in := "In(" + txName(fn) + ")"
	var fixes []analysis.SuggestedFix
	if interchangeable && c.sameMethod(view, sel) && c.txVisible(fn, call) {
		fixes = []analysis.SuggestedFix{{
			Message:   "Insert " + in,
			TextEdits: []analysis.TextEdit{{Pos: syntax.Sel.Pos(), End: syntax.Sel.Pos(), NewText: []byte(in + ".")}},
		}}
	}
	c.report(call, direct, fixes, "%s runs outside the transaction: use %s.%s", types.ExprString(syntax), in, name)
}

// writesDirectly reports whether fn makes a direct write to container. Only a
// direct read sees that write: a Snapshot's view is from before it.
func (c *checker) writesDirectly(fn *function, container ast.Expr) bool {
	return slices.ContainsFunc(c.calls, func(call *ast.CallExpr) bool {
		syntax, _ := c.method(call.Fun)
		return syntax != nil && within(call.Pos(), fn) && isWrite(syntax.Sel.Name) && c.placeOf(syntax.X).covers(c.placeOf(container))
	})
}

// viewFor returns the view of the container on which a method is selected, or
// nil if there is no container. It also reports whether In, written at that
// spot, would select the same container. Embedding can make it otherwise.
func (c *checker) viewFor(syntax *ast.SelectorExpr, sel *types.Selection) (view types.Type, interchangeable bool) {
	in, index, _ := types.LookupFieldOrMethod(sel.Recv(), c.info.Types[syntax.X].Addressable(), c.pass.Pkg, "In")
	if view := viewOf(in); view != nil {
		// A type with its own In speaks for the methods that it embeds.
		outer, inner := embedding(index), embedding(sel.Index())
		if len(outer) <= len(inner) && slices.Equal(outer, inner[:len(outer)]) {
			return view, true
		}
	}
	owner := sel.Obj().(*types.Func).Signature().Recv().Type()
	in, index, _ = types.LookupFieldOrMethod(owner, true, c.pass.Pkg, "In")
	if len(index) != 1 {
		return nil, false
	}
	return viewOf(in), false
}

// sameMethod reports whether a view returned by a call has the selected method,
// with the same signature.
func (c *checker) sameMethod(view types.Type, sel *types.Selection) bool {
	twin, _, _ := types.LookupFieldOrMethod(view, false, c.pass.Pkg, sel.Obj().Name())
	return twin != nil && types.Identical(twin.Type(), sel.Type())
}

// makesViewOf reports whether fn is the In method of container, which cannot
// call itself.
func (c *checker) makesViewOf(fn *function, container ast.Expr) bool {
	decl, ok := fn.Node.(*ast.FuncDecl)
	return ok && viewOf(c.info.Defs[decl.Name]) != nil && c.variable(container) == fn.sig.Recv()
}

// txVisible reports whether fn's Tx can be named at n.
func (c *checker) txVisible(fn *function, n ast.Node) bool {
	_, obj := c.pass.Pkg.Scope().Innermost(n.Pos()).LookupParent(fn.tx.Name(), n.Pos())
	return obj == fn.tx
}

// txName returns what a message should call fn's Tx.
func txName(fn *function) string {
	if name := fn.tx.Name(); name != "" && name != "_" {
		return name
	}
	return "tx"
}
