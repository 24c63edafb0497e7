package txcheck

// This file judges what a re-run would repeat. attempt.go gathers the evidence.

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// checkRerun reports the effects that one attempt at body leaves to the next.
func (c *checker) checkRerun(body *function) {
	events := c.traceAttempt(body)
	for i, e := range events {
		if e.problem == "" {
			continue
		}
		reset := slices.ContainsFunc(events[:i], func(o event) bool { return o.reset && o.at.covers(e.at) })
		undone := slices.ContainsFunc(events, func(o event) bool { return o.cleanup != e.cleanup && o.at.covers(e.at) })
		if !reset && !undone {
			c.report(e.node, rerun, nil, "%s", e.problem)
		}
	}
}

// accumulates reports whether the assignment of rhs to lhs, by the operator op,
// adds to the old value in a way that shows if it is done twice.
func (x *index) accumulates(lhs ast.Expr, op token.Token, rhs ast.Expr) bool {
	switch op {
	case token.ADD_ASSIGN, token.SUB_ASSIGN, token.MUL_ASSIGN, token.QUO_ASSIGN,
		token.XOR_ASSIGN, token.SHL_ASSIGN, token.SHR_ASSIGN:
		return true
	case token.ASSIGN:
		return x.buildsOn(rhs, lhs)
	}
	return false
}

// buildsOn reports whether e is arithmetic on old, or an append to it.
func (x *index) buildsOn(e, old ast.Expr) bool {
	uses := func(operand ast.Expr) bool {
		return types.ExprString(ast.Unparen(operand)) == types.ExprString(ast.Unparen(old)) || x.buildsOn(operand, old)
	}
	switch e := ast.Unparen(e).(type) {
	case *ast.BinaryExpr:
		switch e.Op {
		case token.ADD, token.SUB, token.MUL, token.QUO, token.XOR, token.SHL, token.SHR:
			return uses(e.X) || uses(e.Y)
		}
	case *ast.CallExpr:
		return x.builtin(e) == "append" && uses(e.Args[0])
	}
	return false
}

// onlyWaits reports whether receiving from ch is likely to take nothing that
// anyone will miss: it is a timer, or a signal such as ctx.Done(), which is
// closed and never sent on. A two-way chan struct{} may be a semaphore, so it
// counts as a signal only in a select.
func (x *index) onlyWaits(ch ast.Expr, selected bool) bool {
	t, ok := x.info.TypeOf(ch).Underlying().(*types.Chan)
	if !ok {
		return false
	}
	if empty, ok := t.Elem().Underlying().(*types.Struct); ok && empty.NumFields() == 0 {
		return selected || t.Dir() == types.RecvOnly
	}
	return isNamed(t.Elem(), "time", "Time") && t.Dir() == types.RecvOnly
}

// received returns the channel from which a select case receives, if it does.
func received(clause *ast.CommClause) ast.Expr {
	var receive ast.Expr
	switch s := clause.Comm.(type) {
	case *ast.ExprStmt:
		receive = s.X
	case *ast.AssignStmt:
		receive = s.Rhs[0]
	default:
		return nil
	}
	return ast.Unparen(receive).(*ast.UnaryExpr).X
}

// runsOnce reports whether s tests a flag that it also sets, as in
//
//	if !started { started = true; ... }
//
// and returns the flag.
func (x *index) runsOnce(s *ast.IfStmt) (flag place, ok bool) {
	cond := ast.Unparen(s.Cond)
	if not, ok := cond.(*ast.UnaryExpr); ok && not.Op == token.NOT {
		cond = not.X
	}
	flag = x.placeOf(cond)
	return flag, slices.ContainsFunc(x.assigned[flag.root], func(a assignment) bool { return a.to == flag && a.block == s.Body })
}
