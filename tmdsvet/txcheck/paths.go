package txcheck

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// paths tells whether a place has been assigned, on each of the paths that reach
// a point. It is zero if none does.
type paths uint8

const (
	set paths = 1 << iota
	unset
)

// pathsToCommit returns the state of p where body returns without an error, or
// zero if it cannot tell.
//
// A choice that every attempt makes alike cannot mix the two states, so there
// only the arms that assign p count. That is why this walks statements, and not
// a control-flow graph.
func (x *index) pathsToCommit(body *function, p place) paths {
	w := &walk{index: x, body: body, place: p, entered: map[*function]bool{}, jumps: map[jump]paths{}}
	out := w.call(body, unset)
	unseen := slices.ContainsFunc(x.assigned[p.root], func(a assignment) bool {
		fn := x.functionAround(a.lhs)
		inner := within(a.lhs.Pos(), body) && !x.isHook(fn, "OnCommit") || p.root.Kind() == types.PackageVar && fn != nil
		return a.to.covers(p) && inner && !w.entered[fn]
	})
	if unseen || w.lost {
		return 0
	}
	return out
}

// A walk follows one place through one body.
type walk struct {
	*index
	body    *function
	place   place
	entered map[*function]bool
	stack   []*function
	jumps   map[jump]paths // those made, and yet to arrive
	muted   bool           // in an arm whose paths do not count
	lost    bool
}

// A jump is a break, continue or return, and the statement or function it leaves.
type jump struct {
	tok  token.Token
	from ast.Node
}

func (w *walk) leave(j jump, in paths) {
	if !w.muted {
		w.jumps[j] |= in
	}
}

func (w *walk) arrive(tok token.Token, from ast.Node) paths {
	defer delete(w.jumps, jump{tok, from})
	return w.jumps[jump{tok, from}]
}

// call returns the paths on which fn succeeds.
func (w *walk) call(fn *function, in paths) paths {
	const maxDepth = 6
	if slices.Contains(w.stack, fn) || len(w.stack) > maxDepth {
		return in
	}
	stack, muted := w.stack, w.muted
	w.entered[fn], w.stack, w.muted = true, append(stack, fn), false
	out := w.stmt(fn.body, in)
	if fn.sig.Results().Len() > 0 {
		out = 0
	}
	w.stack, w.muted = stack, muted
	return out | w.arrive(token.RETURN, fn.Node)
}

func (w *walk) list(list []ast.Stmt, in paths) paths {
	for _, s := range list {
		in = w.stmt(s, in)
	}
	return in
}

func (w *walk) stmt(s ast.Stmt, in paths) paths {
	switch s := s.(type) {
	case nil:
		return in
	case *ast.BlockStmt:
		return w.list(s.List, in)
	case *ast.CaseClause:
		return w.list(s.Body, in)
	case *ast.CommClause:
		return w.list(s.Body, w.stmt(s.Comm, in))
	case *ast.LabeledStmt:
		return w.stmt(s.Stmt, in)
	case *ast.IfStmt:
		return w.choose(s, w.eval(s.Cond, w.stmt(s.Init, in)), s.Body, s.Else)
	case *ast.SwitchStmt:
		// Several cases of one value are taken to be all that it has.
		return w.choose(s, w.eval(s.Tag, w.stmt(s.Init, in)), arms(s.Body, s.Tag != nil)...)
	case *ast.TypeSwitchStmt:
		return w.choose(s, w.stmt(s.Assign, w.stmt(s.Init, in)), arms(s.Body, true)...)
	case *ast.SelectStmt:
		return w.choose(s, in, s.Body.List...)
	case *ast.ForStmt:
		return w.loop(s, s.Body, w.eval(s.Cond, w.stmt(s.Init, in)), s.Cond != nil)
	case *ast.RangeStmt:
		return w.loop(s, s.Body, w.eval(s.X, in), true)
	case *ast.BranchStmt:
		w.lost = w.lost || s.Tok == token.GOTO || s.Tok == token.FALLTHROUGH
		w.leave(jump{s.Tok, w.leftBy(s)}, in)
		return 0
	case *ast.ReturnStmt:
		if in = w.eval(s, in); !w.fails(s) {
			w.leave(jump{token.RETURN, w.stack[len(w.stack)-1].Node}, in)
		}
		return 0
	case *ast.DeferStmt, *ast.GoStmt:
		w.lost = w.lost || w.eval(s, unset)&set != 0
		return in
	case *ast.AssignStmt:
		in = w.eval(s, in)
		for i, lhs := range s.Lhs {
			if w.placeOf(lhs).covers(w.place) && !w.accumulates(lhs, s.Tok, s.Rhs[min(i, len(s.Rhs)-1)], w.body) {
				in = assigned(in)
			}
		}
		return in
	}
	return w.eval(s, in)
}

func assigned(in paths) paths {
	if in == 0 {
		return 0
	}
	return set
}

// arms returns the clauses of a switch, and nil for the path through none of them.
func arms(body *ast.BlockStmt, complete bool) []ast.Stmt {
	if complete && len(body.List) > 1 || slices.ContainsFunc(body.List, func(s ast.Stmt) bool { return s.(*ast.CaseClause).List == nil }) {
		return body.List
	}
	return append(slices.Clip(body.List), nil)
}

func (w *walk) assigns(s ast.Stmt) bool {
	return s != nil && slices.ContainsFunc(w.assigned[w.place.root], func(a assignment) bool {
		return a.to.covers(w.place) && within(a.lhs.Pos(), s)
	})
}

func (w *walk) decides(s ast.Stmt) bool {
	return variance{w.index, w.body, map[*types.Var]bool{}}.decides(s)
}

func (w *walk) choose(s ast.Stmt, in paths, arms ...ast.Stmt) (out paths) {
	varies, muted, anyAssigns := w.decides(s), w.muted, slices.ContainsFunc(arms, w.assigns)
	for _, arm := range arms {
		counts := varies || w.assigns(arm)
		w.muted = muted || !counts
		if end := w.stmt(arm, in); counts || !anyAssigns {
			out |= end
		}
	}
	w.muted = muted
	return out | w.arrive(token.BREAK, s)
}

func (w *walk) loop(s ast.Stmt, body *ast.BlockStmt, in paths, ends bool) (out paths) {
	out = w.stmt(body, in) | w.arrive(token.CONTINUE, s)
	if out&^in != 0 { // a later round starts in a new state
		out |= w.stmt(body, out) | w.arrive(token.CONTINUE, s)
	}
	if !ends {
		out = 0
	} else if w.decides(s) || out == 0 {
		out |= in
	}
	return out | w.arrive(token.BREAK, s)
}

// leftBy returns the statement that a break or continue refers to.
func (x *index) leftBy(s *ast.BranchStmt) ast.Node {
	for n := x.parent[s]; n != nil; n = x.parent[n] {
		switch n := n.(type) {
		case *ast.LabeledStmt:
			if s.Label != nil && s.Label.Name == n.Label.Name {
				return n.Stmt
			}
		case *ast.ForStmt, *ast.RangeStmt:
			if s.Label == nil {
				return n
			}
		case *ast.SwitchStmt, *ast.TypeSwitchStmt, *ast.SelectStmt:
			if s.Label == nil && s.Tok == token.BREAK {
				return n
			}
		}
	}
	return nil
}

// eval follows the calls in n. Lending the place to other code counts as assigning it.
func (w *walk) eval(n ast.Node, in paths) paths {
	if n == nil {
		return in
	}
	ast.Inspect(n, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.UnaryExpr:
			if n.Op == token.AND && w.placeOf(n).covers(w.place) {
				in = assigned(in)
			}
		case *ast.CallExpr:
			in = w.evalCall(n, in)
		}
		_, literal := n.(*ast.FuncLit)
		return !literal
	})
	return in
}

func (w *walk) evalCall(call *ast.CallExpr, in paths) paths {
	if w.neverReturns(call) {
		return 0
	}
	if w.lends(call) {
		in = assigned(in)
	}
	if fn := w.functionOf(call.Fun); fn != nil && fn.tx != nil && fn.sig.Results().Len() == 0 && w.endsAttempt(fn) {
		return 0
	} else if _, returned := w.parent[call].(*ast.ReturnStmt); fn != nil && (fn.outer != nil || returned && fn.tx != nil) {
		return w.call(fn, in)
	}
	callbacks := w.callbacks(call)
	if len(callbacks) == 0 {
		return in
	}
	var out paths
	if !w.isLibraryCall(call) || w.isLibraryCall(call, "Range", "LoadOrCompute", "UpdateBetween") {
		out = in // they may not run at all
	}
	for _, e := range callbacks {
		if fn := w.functionOf(e); fn != nil {
			out |= w.call(fn, in)
		}
	}
	if out == 0 && w.tmdsName(call) != "OrElse" {
		return in
	}
	return out
}

// lends reports whether call gets a reference through which it could assign the place.
func (w *walk) lends(call *ast.CallExpr) bool {
	if w.invokes(call, ".len", ".cap", ".append") {
		return false
	}
	if syntax, sel := w.method(call.Fun); sel != nil && !onlyLooks(syntax.Sel.Name) && w.fieldOf(syntax.X, embedding(sel.Index())).covers(w.place) {
		return true
	}
	return slices.ContainsFunc(call.Args, func(arg ast.Expr) bool {
		return isReference(w.info.TypeOf(arg)) && w.placeOf(arg).covers(w.place) && (w.placeOf(arg) != w.place || w.builtin(call) != "")
	})
}

// endsAttempt reports whether fn's last statement never returns, and no other returns.
func (x *index) endsAttempt(fn *function) bool {
	for n := range ast.Preorder(fn.body) {
		if _, ok := n.(*ast.ReturnStmt); ok {
			return false
		}
	}
	return x.abandons(fn.body)
}

// abandons reports whether block ends in a call that never returns.
func (x *index) abandons(block *ast.BlockStmt) bool {
	s, _ := lastOf(block).(*ast.ExprStmt)
	if s == nil {
		return false
	}
	call, ok := s.X.(*ast.CallExpr)
	return ok && x.neverReturns(call)
}

// fails reports whether s is taken to return an error: it is not nil, nor the
// result of more work in the transaction.
func (x *index) fails(s *ast.ReturnStmt) bool {
	results := x.functionAround(s).sig.Results()
	if results.Len() == 0 || !isError(results.At(results.Len()-1).Type()) {
		return false
	}
	if len(s.Results) == 0 {
		return true
	}
	last := ast.Unparen(s.Results[len(s.Results)-1])
	if call, ok := last.(*ast.CallExpr); ok {
		return !slices.ContainsFunc(operands(call), x.isBound)
	}
	return !x.info.Types[last].IsNil()
}
