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
	problem effect // what to report unless it proves harmless; may be zero
}

// A trace is a walk over one attempt at a transaction, in source order and
// through the calls it makes within the package.
type trace struct {
	*index
	depth   int // how many calls down to look for resets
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

func (x *index) traceAttempt(body *function, depth int) []event {
	t := &trace{index: x, depth: depth, entered: map[frameKey]bool{}, alias: map[*types.Var]place{}, fresh: map[*types.Var]bool{}}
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
		f.change(n.X, accumulates)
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
	if operand := operandOf(f.stack[0], p.root); operand == receiver || operand != noOperand && f.summarizing != nil {
		return f.follows(p.root)
	}
	return !slices.ContainsFunc(f.stack, func(fn *function) bool { return within(p.root.Pos(), fn) })
}

// made reports whether e refers to something that the attempt made.
func (f frame) made(e ast.Expr) bool {
	return f.fresh[f.placeOf(e).root] || slices.ContainsFunc(f.stack, func(fn *function) bool { return f.isFresh(e, fn) })
}

func (f frame) record(n ast.Node, at place, problem effect) {
	if f.quiet {
		problem = effect{}
	}
	f.events = append(f.events, event{node: n, at: f.resolve(at), cleanup: f.cleanup, problem: problem})
}

// repeat records a, an act of call, if a re-run would do it again to the same thing.
func (f frame) repeat(call *ast.CallExpr, a act) {
	at := f.target(a)
	switch a.Kind {
	case inserts:
		if !slices.ContainsFunc(call.Args, f.varies) {
			return
		}
		fallthrough
	case accumulates, consumes:
		if !f.shared(f.resolve(at)) {
			return
		}
	default:
		if a.on != nil && f.made(a.on) || a.Kind == emits && f.precedesFailure(call) {
			return
		}
	}
	f.record(call, at, a.effect)
}

func (f frame) varies(e ast.Expr) bool { return f.index.varies(e, f.stack[0]) }

func (f frame) reset(e ast.Expr) { f.resetPlace(f.placeOf(e)) }

func (f frame) resetPlace(p place) {
	if p = f.resolve(p); f.shared(p) {
		f.events = append(f.events, event{at: p, reset: true, cleanup: f.cleanup})
	}
}

// lend notes that values go where the trace cannot follow.
func (f frame) lend(values ...ast.Expr) {
	for _, e := range values {
		if isReference(f.info.TypeOf(e)) {
			f.reset(e)
		}
	}
}

func (f frame) assign(s *ast.AssignStmt) {
	// An accumulation comes first, since a call on the right is lent the variable.
	grows := make([]bool, len(s.Lhs))
	for i, lhs := range s.Lhs {
		rhs := s.Rhs[min(i, len(s.Rhs)-1)]
		switch grows[i] = f.accumulates(lhs, s.Tok, rhs, f.stack[0]); {
		case grows[i] && f.isRest(rhs, lhs):
			f.change(lhs, consumes)
		case grows[i]:
			f.change(lhs, accumulates)
		}
	}
	for _, rhs := range s.Rhs {
		f.walk(rhs)
	}
	for i, lhs := range s.Lhs {
		f.walk(lhs)
		if rhs := s.Rhs[min(i, len(s.Rhs)-1)]; !grows[i] {
			f.insert(lhs, rhs)
			f.reset(lhs)
			f.lend(rhs)
		}
	}
}

// change records an assignment that starts from the old value.
func (f frame) change(lhs ast.Expr, how kind) {
	if p := f.placeOf(lhs); f.shared(f.resolve(p)) {
		f.record(lhs, p, effect{Kind: how, What: types.ExprString(lhs)})
	}
}

// insert records an assignment that adds to a map a key which the next attempt may not.
func (f frame) insert(lhs, rhs ast.Expr) {
	e, ok := ast.Unparen(lhs).(*ast.IndexExpr)
	if ok && is[*types.Map](f.info.TypeOf(e.X)) && f.shared(f.resolve(f.placeOf(e.X))) && f.varies(e.Index) && !f.fillsCache(e, rhs) {
		f.record(lhs, f.placeOf(e.X), effect{Kind: inserts, What: types.ExprString(e.X)})
	}
}

func (f frame) channel(n ast.Node, ch ast.Expr, operation string) {
	if !f.made(ch) {
		f.record(n, f.placeOf(ch), effect{Kind: signals, What: operation + " " + types.ExprString(ch)})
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
		f.record(n, place{}, effect{Kind: spawns, What: "goroutine"})
	}
	for _, e := range operands(call) {
		f.walk(e)
	}
}
