package txcheck

// This file finds a mutex that a conflict would leave locked.

import (
	"go/ast"
	"go/types"
	"slices"
)

// locks reports whether fn locks a mutex.
func (x *index) locks(fn *function) bool {
	return slices.ContainsFunc(x.callsDuring(fn, false), func(call *ast.CallExpr) bool { return x.mutexCall(call, "Lock") != nil })
}

// checkLocks reports each Lock that fn holds across a use of its transaction, any
// of which may unwind by panic, with no Unlock that would run then.
func (c *checker) checkLocks(fn *function) {
	body := c.outermost(fn)
	for _, call := range c.callsDuring(fn, false) {
		mutex := c.mutexCall(call, "Lock", "RLock")
		if mutex == nil || c.isFresh(mutex, body) {
			continue
		}
		name, unlock := types.ExprString(mutex), "Unlock"
		if c.mutexCall(call, "RLock") != nil {
			unlock = "RUnlock"
		}
		// Any mention of the method counts, since it may be handed to OnAbort.
		var next ast.Node
		safe := false
		for n := range ast.Preorder(body.body) {
			if e, ok := n.(*ast.SelectorExpr); ok && e.Sel.Name == unlock && types.ExprString(e.X) == name {
				safe = safe || c.runsOnUnwind(e, body)
				if s := enclosing[ast.Stmt](c.index, e); next == nil && e.Pos() > call.Pos() && within(call.Pos(), c.parent[s]) {
					next = e
				}
			}
		}
		if !safe && c.mayUnwind(fn, call, next) {
			c.report(call, lock, nil, "%s stays locked if a conflict unwinds the transaction: defer %[1]s.%s()", name, unlock)
		}
	}
}

// runsOnUnwind reports whether n is deferred, in an OnAbort hook, or out of sight.
func (x *index) runsOnUnwind(n ast.Node, body *function) bool {
	for ; n != body.Node; n = x.parent[n] {
		switch e := n.(type) {
		case *ast.DeferStmt, *ast.AssignStmt, *ast.ReturnStmt:
			return true
		case *ast.CallExpr:
			if x.tmdsName(e) == "OnAbort" {
				return true
			}
		case *ast.FuncLit:
			if x.defined[e].tx != nil {
				return false
			}
		}
	}
	return false
}

// mayUnwind reports whether fn uses its transaction between a Lock and its Unlock.
// Without an Unlock, a body's commit counts, and a helper may be locking for its caller.
func (c *checker) mayUnwind(fn *function, lock, unlock ast.Node) bool {
	if unlock == nil && slices.ContainsFunc(c.callsDuring(fn, false), func(call *ast.CallExpr) bool {
		_, deferred := c.parent[call].(*ast.DeferStmt)
		return deferred && call.Pos() > lock.Pos() // it may unlock by another name
	}) {
		return false
	}
	end := fn.End()
	if unlock != nil {
		end = unlock.Pos()
	} else if _, top := c.parent[enclosing[ast.Stmt](c.index, lock)].(*ast.BlockStmt); !top || !c.bodies[fn] {
		return false
	}
	unwinds := false
	c.during(fn, false, func(n ast.Node) {
		if id, ok := n.(*ast.Ident); ok && lock.End() < id.Pos() && id.Pos() < end && c.variable(id) != nil {
			unwinds = unwinds || c.isBound(id) || isView(c.info.TypeOf(id))
		}
	})
	return unwinds || unlock == nil && !slices.ContainsFunc(c.callsDuring(fn, false), func(call *ast.CallExpr) bool {
		return c.mutexCall(call, "Unlock", "RUnlock") != nil
	})
}
