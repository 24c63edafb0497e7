package txcheck

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// An event is something that an attempt does to a place.
type event struct {
	node    ast.Node
	at      place
	reset   bool   // it may wipe out what an earlier attempt left there
	cleanup bool   // it is deferred or in an OnAbort hook
	problem string // what to report unless it proves harmless; may be empty
}

// A trace is a walk over one attempt at a transaction, in source order and
// through the calls it makes within the package.
type trace struct {
	*index
	events  []event
	entered map[frameKey]bool
	alias   map[*types.Var]place // what a parameter points to, as the caller names it
	fresh   map[*types.Var]bool  // parameters that hold something the attempt made
}

type frameKey struct {
	fn             *function
	quiet, cleanup bool
}

// A frame visits one function of a trace.
type frame struct {
	*trace
	stack   []*function // this function and its callers, the transaction's body first
	quiet   bool        // the code's effects are not problems, but its resets count
	cleanup bool
}

func (x *index) traceAttempt(body *function) []event {
	t := &trace{index: x, entered: map[frameKey]bool{}, alias: map[*types.Var]place{}, fresh: map[*types.Var]bool{}}
	frame{trace: t}.enter(body, nil)
	return t.events
}

func (f frame) walk(n ast.Node) {
	if n != nil {
		ast.Walk(f, n)
	}
}

func (f frame) hushed() frame {
	f.quiet = true
	return f
}

// Visit implements ast.Visitor.
func (f frame) Visit(n ast.Node) ast.Visitor {
	switch n := n.(type) {
	case *ast.FuncLit: // not known to run now; call handles those that are
		f.hushed().enter(f.defined[n], nil)
	case *ast.CallExpr:
		f.call(n)
	case *ast.DeferStmt:
		f.cleanup = true
		f.call(n.Call)
	case *ast.GoStmt:
		f.spawn(n, n.Call)
	case *ast.AssignStmt:
		f.assign(n)
	case *ast.ValueSpec:
		f.lend(n.Values...)
		return f
	case *ast.CompositeLit:
		f.lend(n.Elts...)
		return f
	case *ast.KeyValueExpr:
		f.lend(n.Value)
		return f
	case *ast.IncDecStmt:
		f.accumulate(n.X)
		return f
	case *ast.SendStmt:
		f.channel(n, n.Chan, "send on")
		return f
	case *ast.UnaryExpr:
		if n.Op == token.ARROW && !f.onlyWaits(n.X, false) {
			f.channel(n, n.X, "receive from")
		}
		f.lend(n)
		return f
	case *ast.RangeStmt:
		if is[*types.Chan](f.info.TypeOf(n.X)) && !f.onlyWaits(n.X, false) {
			f.channel(n.X, n.X, "receive from")
		}
		f.reset(n.Key)
		f.reset(n.Value)
		return f
	case *ast.CommClause:
		if ch := received(n); ch == nil || !f.onlyWaits(ch, true) {
			return f
		}
		f.walk(&ast.BlockStmt{List: n.Body})
	case *ast.IfStmt:
		if flag, ok := f.runsOnce(n); !ok || !f.shared(f.resolve(flag)) {
			return f
		}
		f.walk(n.Init)
		f.hushed().walk(n.Body)
		f.walk(n.Else)
	default:
		return f
	}
	return nil
}

// resolve restates p in the terms of the outermost caller.
func (f frame) resolve(p place) place {
	if target, ok := f.alias[p.root]; ok {
		return place{target.root, target.path + p.path}
	}
	return p
}

// shared reports whether the resolved place p lasts from one attempt to the next.
func (f frame) shared(p place) bool {
	if p.root == nil {
		return false
	}
	if recv := f.stack[0].sig.Recv(); p.root == recv {
		return is[*types.Pointer](recv.Type())
	}
	return !slices.ContainsFunc(f.stack, func(fn *function) bool { return within(p.root.Pos(), fn) })
}

// made reports whether e refers to something that the attempt made.
func (f frame) made(e ast.Expr) bool {
	return f.fresh[f.placeOf(e).root] || slices.ContainsFunc(f.stack, func(fn *function) bool { return f.isFresh(e, fn) })
}

func (f frame) record(n ast.Node, at ast.Expr, problem string) {
	if f.quiet {
		problem = ""
	}
	f.events = append(f.events, event{node: n, at: f.resolve(f.placeOf(at)), cleanup: f.cleanup, problem: problem})
}

func (f frame) reset(e ast.Expr) { f.resetPlace(f.placeOf(e)) }

func (f frame) resetPlace(p place) {
	if p = f.resolve(p); f.shared(p) {
		f.events = append(f.events, event{at: p, reset: true, cleanup: f.cleanup})
	}
}

// lend notes that values go where the trace cannot follow.
func (f frame) lend(values ...ast.Expr) {
	for _, e := range values {
		if t := f.info.TypeOf(e); is[*types.Pointer](t) || is[*types.Map](t) || is[*types.Slice](t) {
			f.reset(e)
		}
	}
}

func (f frame) assign(s *ast.AssignStmt) {
	for _, rhs := range s.Rhs {
		f.walk(rhs)
	}
	for i, lhs := range s.Lhs {
		f.walk(lhs)
		rhs := s.Rhs[min(i, len(s.Rhs)-1)]
		if f.accumulates(lhs, s.Tok, rhs) {
			f.accumulate(lhs)
		} else {
			f.reset(lhs)
			f.lend(rhs)
		}
	}
}

func (f frame) accumulate(lhs ast.Expr) {
	if f.shared(f.resolve(f.placeOf(lhs))) {
		f.record(lhs, lhs, types.ExprString(lhs)+" accumulates again each time the transaction re-runs: reset it at the top of the body, or use OnCommit")
	}
}

func (f frame) channel(n ast.Node, ch ast.Expr, operation string) {
	if !f.made(ch) {
		f.record(n, ch, operation+" "+types.ExprString(ch)+" is repeated if the transaction re-runs: move it out of the body, or use OnCommit or a deque")
	}
}

// spawn handles the start of a goroutine. One that is tied to the attempt's own
// channel or WaitGroup is taken to be waited for, and so is only a call.
func (f frame) spawn(n ast.Node, call *ast.CallExpr) {
	joined := false
	for n := range ast.Preorder(call) {
		if id, ok := n.(*ast.Ident); ok {
			if v := f.variable(id); v != nil && !v.IsField() && !within(v.Pos(), call) && (is[*types.Chan](v.Type()) || isGroup(v.Type())) {
				joined = joined || f.made(id)
			}
		}
	}
	if !joined {
		f.record(n, nil, "goroutine is started again if the transaction re-runs: start it in OnCommit")
	}
	for _, e := range operands(call) {
		f.walk(e)
	}
}
