package txcheck

// This file finds writes to memory that a container shares with its readers.

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// checkMutations reports fn's writes through references that it got from a container.
func (c *checker) checkMutations(fn *function) {
	if !c.again[fn] && c.locks(fn) {
		return // the object has its own lock, and is written once
	}
	c.mutations(fn, func(n ast.Node, a act) {
		if !c.originOf(a.on, a.Path, c.outermost(fn)).loaded {
			return
		}
		if call, ok := n.(*ast.CallExpr); ok && c.builtin(call) == "append" {
			c.report(n, shared, nil, "append may write into the array of %s, which a container shares with its readers: append to slices.Clip(%[1]s)", nameOf(a.on))
		} else {
			c.report(n, shared, nil, "%s changes a value that a container shares with its readers, and is never undone: change a copy of %s, and store that", a.subject(), nameOf(a.on))
		}
	})
}

// mutations calls visit for each write that fn makes through a pointer, slice or map.
func (x *index) mutations(fn *function, visit func(ast.Node, act)) {
	x.during(fn, false, func(n ast.Node) {
		var targets []ast.Expr
		switch n := n.(type) {
		case *ast.AssignStmt:
			targets = n.Lhs
		case *ast.IncDecStmt:
			targets = []ast.Expr{n.X}
		}
		for _, lhs := range targets {
			if ref := x.reference(lhs); ref != nil {
				visit(lhs, act{effect{Kind: mutates, What: "the write to " + types.ExprString(lhs)}, ref})
			}
		}
	})
	x.actsDuring(fn, false, func(call *ast.CallExpr, a act) {
		if a.Kind == mutates {
			visit(call, a)
		}
	})
}

// reference returns the last pointer, slice or map on the way to the variable e,
// or nil if there is none, or it has no expression of its own.
func (x *index) reference(e ast.Expr) ast.Expr {
	switch e := ast.Unparen(e).(type) {
	case *ast.StarExpr:
		return e.X
	case *ast.IndexExpr:
		if is[*types.Array](x.info.TypeOf(e.X)) {
			return x.reference(e.X)
		}
		return e.X
	case *ast.SelectorExpr:
		switch sel := x.info.Selections[e]; {
		case sel == nil:
		case !sel.Indirect():
			return x.reference(e.X)
		case is[*types.Pointer](sel.Recv()) && !embedsPointer(sel):
			return e.X
		}
	}
	return nil
}

// embedsPointer reports whether a field is promoted through an embedded pointer.
func embedsPointer(sel *types.Selection) bool {
	t := pointee(sel.Recv())
	for _, i := range embedding(sel.Index()) {
		s, ok := t.Underlying().(*types.Struct)
		if !ok {
			return true
		}
		t = s.Field(i).Type()
	}
	return is[*types.Pointer](t)
}

// An origin is where a reference is seen to come from. The zero origin is anywhere else.
type origin struct {
	loaded bool       // a container
	param  *types.Var // or a parameter,
	path   string     // or a part of one
}

// originOf traces the part of e at path back through the assignments of fn.
func (x *index) originOf(e ast.Expr, path string, fn *function) origin {
	switch e := ast.Unparen(e).(type) {
	case *ast.UnaryExpr:
		if e.Op != token.AND {
			return origin{}
		}
		if path == "" {
			return x.originOf(x.reference(e.X), "", fn)
		}
		return x.originOf(e.X, path, fn)
	case *ast.SliceExpr:
		if e.Slice3 { // clipped, so that append copies
			return origin{}
		}
		if path == "" && is[*types.Array](x.info.TypeOf(e.X)) {
			return x.originOf(x.reference(e.X), "", fn)
		}
		return x.originOf(e.X, path, fn)
	case *ast.TypeAssertExpr:
		return x.originOf(e.X, path, fn)
	case *ast.StarExpr:
		return x.originOf(e.X, path, fn)
	case *ast.IndexExpr:
		return x.originOf(e.X, element+path, fn)
	case *ast.SelectorExpr:
		if sel := x.info.Selections[e]; sel != nil && sel.Kind() == types.FieldVal {
			return x.originOf(e.X, fieldPath(sel.Index())+path, fn)
		}
	case *ast.Ident:
		if v := x.variable(e); v != nil {
			return x.originAt(place{v, path}, e.Pos(), fn)
		}
	case *ast.CallExpr:
		if x.info.Types[e.Fun].IsType() && !is[*types.Basic](x.info.TypeOf(e.Args[0])) {
			return x.originOf(e.Args[0], path, fn)
		}
		syntax, _ := x.method(e.Fun)
		if syntax != nil && x.invokes(e, tmdsPath+".Slot.Load", tmdsPath+".Slot.Value") {
			return x.originOf(syntax.X, path, fn)
		}
		return origin{loaded: slices.ContainsFunc(x.acts(e), func(a act) bool {
			return a.Kind == loaded && (a.on == nil || !x.isOwn(a.on, fn))
		})}
	}
	return origin{}
}

// isOwn reports whether e is a container that fn made empty, or a view of one.
func (x *index) isOwn(e ast.Expr, fn *function) bool {
	e, _ = x.unview(e)
	return !isView(x.info.TypeOf(e)) && x.isFresh(e, fn)
}

// originAt returns the origin of what p holds at pos.
func (x *index) originAt(p place, pos token.Pos, fn *function) origin {
	// Find the last assignment that is sure to have run, and those that may have since.
	var last *assignment
	var since []assignment
	for _, a := range x.assigned[p.root] {
		if !a.to.covers(p) || !within(a.lhs.Pos(), fn) || a.end() > pos {
			continue
		}
		if id, _ := a.lhs.(*ast.Ident); within(pos, a.block) || x.info.Defs[id] != nil {
			last, since = &a, nil
		} else {
			since = append(since, a)
		}
	}
	// A default for a missing value leaves the other case as it was. Anything
	// else may be a copy, made where one is needed.
	if len(since) > 1 || len(since) == 1 && !x.isDefault(since[0]) || p.path != "" && x.lentBefore(p.root, pos) {
		return origin{}
	}
	switch {
	case last == nil && x.holdsStored[p.root]:
		return origin{loaded: true}
	case last == nil && operandOf(fn, p.root) != noOperand:
		return origin{param: p.root, path: p.path}
	case last == nil || last.from == nil || x.justStored(*last, pos):
		return origin{}
	}
	rest := p.path[len(last.to.path):]
	if _, ranges := last.block.(*ast.RangeStmt); ranges {
		rest = element + rest
	} else if s, ok := x.parent[last.lhs].(*ast.AssignStmt); ok && last.part && s.Lhs[0] != last.lhs && !x.isLibraryCall(last.from) {
		return origin{} // a summary speaks only of the first result
	}
	return x.originOf(last.from, rest, fn)
}

// isDefault reports whether a assigns a new value under a test that the old one
// is missing: !ok, or a comparison with nil.
func (x *index) isDefault(a assignment) bool {
	s, ok := x.parent[a.block].(*ast.IfStmt)
	if !ok || s.Body != a.block {
		return false
	}
	switch cond := ast.Unparen(s.Cond).(type) {
	case *ast.UnaryExpr:
		values := x.reassigned(x.variable(cond.X))
		return x.holdsStored[x.variable(cond.X)] || len(values) > 0 && values[len(values)-1].part
	case *ast.BinaryExpr:
		return cond.Op == token.EQL && x.info.Types[cond.Y].IsNil()
	}
	return false
}

// justStored reports whether a takes the results of LoadOrStore or LoadOrCompute,
// and a test of the second comes before pos. The value may then be the attempt's own.
func (x *index) justStored(a assignment, pos token.Pos) bool {
	call, _ := ast.Unparen(a.from).(*ast.CallExpr)
	s, _ := x.parent[a.lhs].(*ast.AssignStmt)
	if call == nil || s == nil || len(s.Lhs) < 2 || !x.isLibraryCall(call, "LoadOrStore", "LoadOrCompute") {
		return false
	}
	return slices.ContainsFunc(x.mentions[x.variable(s.Lhs[1])], func(id *ast.Ident) bool { return s.End() < id.Pos() && id.Pos() < pos })
}

// lentBefore reports whether other code has been given the address of the struct
// v, and so may have replaced its parts with copies.
func (x *index) lentBefore(v *types.Var, pos token.Pos) bool {
	return slices.ContainsFunc(x.mentions[v], func(id *ast.Ident) bool {
		if id.Pos() >= pos {
			return false
		}
		switch e := x.parent[id].(type) {
		case *ast.UnaryExpr:
			return e.Op == token.AND
		case *ast.SelectorExpr:
			_, sel := x.method(e)
			return sel != nil && x.receiverOf(e, sel) != e.X
		}
		return false
	})
}
