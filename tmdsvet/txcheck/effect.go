package txcheck

// This file says what a call does, whether it names a function that the
// analyzer knows or one that has a summary.

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"strings"
)

// A kind is a class of things that code does.
type kind uint8

const (
	harmless kind = iota

	// What a re-run would repeat.
	accumulates // adds to a variable or a builder
	consumes    // cuts the front off a slice
	inserts     // adds a key to a built-in map
	signals     // sends, receives or closes
	spawns      // starts a goroutine
	counts      // adds atomically
	emits       // logs, prints or does other I/O
	sleeps

	// What goes around the transaction.
	writes   // a container, directly
	begins   // a transaction that may re-run
	excludes // calls Irrevocably or Quiesce
	scans    // encodes, prints or iterates over a container, directly

	// What is done to an operand.
	writesView
	writesEither // through an interface that containers and views both satisfy
	mutates      // what a pointer, slice or map refers to
	traverses    // encodes, prints or iterates over it, whatever it is
	extends      // returns it with more added
	runsAgain
	runsInSnapshot
	runsIrrevocably

	pulls // calls iter.Pull

	// What the result is.
	loaded // a value that a container holds
	rises  // greater, or true, as time passes
	falls
	dated // depends on the clock in any way
)

func (k kind) repeats() bool { return accumulates <= k && k <= sleeps }
func (k kind) grows() bool   { return accumulates <= k && k <= inserts }
func (k kind) runs() bool    { return runsAgain <= k && k <= runsIrrevocably }

// An effect is something that a function does. Facts carry its exported fields.
type effect struct {
	Kind    kind
	Operand int      // to which operand it is done, if any
	Path    string   // and to which part of that, as in a place
	What    string   // the code that does it
	Via     []string // the calls that lead there, outermost first
	Format  format   // how it traverses

	root *types.Var // to which variable it is done, if not to an operand
}

// The values of effect.Operand. Parameter i is firstParam + i.
const (
	noOperand = iota
	receiver
	firstParam
)

// subject names e at the start of a message.
func (e effect) subject() string {
	if len(e.Via) == 0 {
		return e.What
	}
	return fmt.Sprintf("%s, reached through %s,", e.What, strings.Join(e.Via, " > "))
}

// An act is an effect at one call.
type act struct {
	effect
	on ast.Expr // the operand, or nil
}

func newAct(k kind, call *ast.CallExpr, on ast.Expr) act {
	return act{effect{Kind: k, What: types.ExprString(call.Fun)}, on}
}

// target returns the place to which a is done.
func (x *index) target(a act) place {
	p := place{root: a.root}
	if a.on != nil {
		p = x.placeOf(a.on)
	}
	if p.root != nil {
		p.path += a.Path
	}
	return p
}

// acts returns what call does.
func (x *index) acts(call *ast.CallExpr) []act {
	if f := x.callee(call); f != nil && inLibrary(f) {
		return x.libraryActs(call, f)
	}
	acts := append(x.standardActs(call), x.encodingActs(call)...)
	if acts != nil {
		return acts
	}
	for _, e := range x.summaryOf(call.Fun) {
		if a, ok := x.apply(e, call); ok {
			acts = append(acts, a)
		}
	}
	return acts
}

// apply restates an effect of call's function in the terms of the caller.
func (x *index) apply(e effect, call *ast.CallExpr) (act, bool) {
	a := act{effect: e}
	a.Via = append([]string{types.ExprString(call.Fun)}, e.Via...)
	fun := x.definition(call.Fun)
	if syntax, ok := fun.(*ast.SelectorExpr); ok {
		if sel := x.info.Selections[syntax]; sel != nil && sel.Kind() == types.MethodExpr {
			return a, e.Operand == noOperand
		}
	}
	switch i := e.Operand - firstParam; {
	case e.Operand == receiver:
		syntax, sel := x.method(fun)
		if sel == nil || e.Kind == mutates && len(sel.Index()) > 1 {
			return a, false
		}
		a.on, a.Path = syntax.X, fieldPath(embedding(sel.Index()))+e.Path
		if e.Kind == mutates {
			a.on = x.receiverOf(syntax, sel)
		}
	case i >= 0:
		sig, ok := x.info.TypeOf(call.Fun).Underlying().(*types.Signature)
		if !ok || i >= len(call.Args) || x.parameter(call, sig, i) == nil {
			return a, false
		}
		a.on = call.Args[i]
	}
	if a.Kind == writesEither && a.Path == "" {
		a.Kind, a.on = x.writeTo(a.on)
	}
	return a, a.Kind != harmless
}

// receiverOf returns the receiver that a method gets, with any implicit & written out.
func (x *index) receiverOf(syntax *ast.SelectorExpr, sel *types.Selection) ast.Expr {
	if is[*types.Pointer](sel.Obj().(*types.Func).Signature().Recv().Type()) && !is[*types.Pointer](sel.Recv()) {
		return &ast.UnaryExpr{OpPos: syntax.Pos(), Op: token.AND, X: syntax.X}
	}
	return syntax.X
}

// during calls visit for each node that fn runs before it returns, including those
// of its own literals that are seen to run by then. It leaves out the literals that
// take a Tx, unless parts is set and they are parts of fn's own transaction.
func (x *index) during(fn *function, parts bool, visit func(ast.Node)) {
	seen := map[*function]bool{fn: true}
	var inspect func(ast.Node) bool
	inspect = func(n ast.Node) bool {
		switch n := n.(type) {
		case nil, *ast.FuncLit:
			return false
		case *ast.GoStmt: // only the operands are evaluated now
			for _, e := range operands(n.Call) {
				ast.Inspect(e, inspect)
			}
			return false
		}
		visit(n)
		if call, ok := n.(*ast.CallExpr); ok {
			for _, e := range append([]ast.Expr{call.Fun}, x.callbacks(call)...) {
				g := x.functionOf(e)
				if g != nil && within(g.Pos(), fn) && !seen[g] && (g.tx == nil || parts && !startsTransaction(x.tmdsName(call))) {
					seen[g] = true
					ast.Inspect(g.body, inspect)
				}
			}
		}
		return true
	}
	ast.Inspect(fn.body, inspect)
}

// callsDuring returns the calls that during visits.
func (x *index) callsDuring(fn *function, parts bool) (calls []*ast.CallExpr) {
	x.during(fn, parts, func(n ast.Node) {
		if call, ok := n.(*ast.CallExpr); ok {
			calls = append(calls, call)
		}
	})
	return calls
}

// actsDuring calls visit for each act of those calls. A literal of fn's own is
// seen from the inside, so its summary is left out.
func (x *index) actsDuring(fn *function, parts bool, visit func(*ast.CallExpr, act)) {
	for _, call := range x.callsDuring(fn, parts) {
		if g := x.functionOf(call.Fun); g == nil || g == fn || !within(g.Pos(), fn) {
			for _, a := range x.acts(call) {
				visit(call, a)
			}
		}
	}
}
