// Package txcheck defines the analyzer behind the tmdsvet command, for those
// who build it into a checker of their own.
//
// In any function that takes a tmds.Tx it reports
//
//   - a direct call on a container or Var, or an encoding of one, which lacks In(tx);
//   - a nested Atomically, Irrevocably or Quiesce;
//   - a call that leads to one of those, or to a direct write;
//   - a Tx or view that reaches a goroutine or outlives the transaction;
//   - a write through a pointer, slice or map that was loaded from a container;
//   - a mutex that a conflict would leave locked, and a Retry that waits for time.
//
// In a body or callback that may run again, it reports I/O, sleeping, atomic adds,
// channel operations, go statements, and outer variables that grow or are assigned
// on some paths only. It also reports a write in Snapshot, iter.Pull in Irrevocably,
// and a wait that tests a context which cannot wake it.
//
// Anywhere, it reports a key that has no order or depends on the clock, a loop that
// moves a row ahead of itself in an index, a container that an encoder would leave
// empty, and a result that must not be dropped, such as the error of a table's Store.
//
// A comment that starts with //tmdsvet:ignore silences the line that it ends
// or, on a line of its own, the statement or declaration below it.
//
// # Design
//
// Staying quiet on correct code comes before finding every mistake, so each
// unknown is settled in the code's favour: a function literal runs later unless
// it is seen to run now, a function runs once unless it is seen to be reached
// from Atomically, and a variable lent to unknown code has been reset by it.
//
// Each function has a summary of its effects, which stands for it at a call, and
// which a second analyzer exports as a fact. Only the user's own packages and those
// that import tmds are summed up. The library and the standard library are known by
// name, in library.go and standard.go, and nothing is reported through their insides.
package txcheck

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/types"
	"maps"
	"slices"

	"golang.org/x/tools/go/analysis"
)

// Analyzer reports mistakes in the bodies of tmds transactions.
var Analyzer = &analysis.Analyzer{
	Name: "tmdsvet",
	Doc: `report mistakes in tmds transactions

In a function that takes a tmds.Tx, tmdsvet reports a container call that lacks
In(tx), a nested Atomically, Irrevocably or Quiesce, a helper that leads to one,
a Tx or view that escapes, a change to a value loaded from a container, a Lock
whose Unlock is not deferred, and a Retry that waits for time. Where a body or
callback can re-run, it also reports side effects, and outer variables that grow
or are assigned on some paths only. Anywhere, it reports a key with no order or
one that reads the clock, a container that an encoder would leave empty, and a
result that must not be dropped, such as the error of a table's Store.

Silence a deliberate case with a comment: //tmdsvet:ignore reason`,
	Run:      run,
	Requires: []*analysis.Analyzer{summarizer},
}

// The categories of diagnostics.
const (
	direct   = "direct"
	nested   = "nested"
	escape   = "escape"
	rerun    = "rerun"
	shared   = "shared"
	lock     = "lock"
	wait     = "wait"
	readonly = "readonly"
	keys     = "key"
	encoding = "encoding"
	unused   = "unused"
)

// A checker holds the state of one pass.
type checker struct {
	*index
	pass *analysis.Pass

	bodies      map[*function]bool // run as a transaction, or as a callback that may run again
	again       map[*function]bool // may run again
	once        map[*function]bool // may run as part of a Snapshot or of Irrevocably
	hasFallback map[*function]bool // may run in a branch of OrElse that is not the last

	// These may run as part of a Snapshot. A view cannot write there, so a write that
	// goes around the transaction is no mistake: it is how a snapshot is copied out.
	readOnly map[*function]bool

	// A helper is walked once for each transaction that reaches it, but each
	// mistake is to be reported once.
	found map[finding]analysis.Diagnostic
}

type finding struct {
	node     ast.Node
	category string
}

func run(pass *analysis.Pass) (any, error) {
	if !seesLibrary(pass.Pkg, map[*types.Package]bool{}) {
		return nil, nil
	}
	x := pass.ResultOf[summarizer].(*index)
	if x == nil {
		x = newIndex(pass)
	}
	c := &checker{
		index:       x,
		pass:        pass,
		bodies:      map[*function]bool{},
		again:       map[*function]bool{},
		once:        map[*function]bool{},
		hasFallback: map[*function]bool{},
		readOnly:    map[*function]bool{},
		found:       map[finding]analysis.Diagnostic{},
	}
	for _, call := range c.calls {
		for _, a := range c.acts(call) {
			if body := c.functionOf(a.on); a.Kind.runs() && body != nil {
				c.checkBody(body, a.Kind, call)
			}
		}
		if c.tmdsName(call) == "OrElse" && len(call.Args) > 0 {
			for _, branch := range call.Args[:len(call.Args)-1] {
				c.mark(c.hasFallback, c.functionOf(branch))
			}
		}
	}
	for _, fn := range c.functions {
		if fn.tx != nil || c.again[fn] {
			c.checkMutations(fn)
		}
		if fn.tx == nil {
			continue
		}
		c.checkScans(fn) // first, so that a report of checkCalls on the same call replaces its own
		c.checkCalls(fn)
		c.checkRanges(fn)
		c.checkEscapes(fn)
		c.checkYields(fn)
		c.checkRetries(fn)
		if c.again[fn] || !c.once[fn] {
			c.checkLocks(fn)
		}
	}
	for _, file := range pass.Files {
		for n := range ast.Preorder(file) {
			c.checkNode(n)
		}
	}
	c.flush()
	return nil, nil
}

// checkNode makes the checks that apply outside transactions too.
func (c *checker) checkNode(n ast.Node) {
	switch n := n.(type) {
	case *ast.CallExpr:
		c.checkCancel(n)
		c.checkResults(n)
		for _, a := range c.acts(n) {
			c.checkEncoder(n, a)
		}
		if c.isKeyed(n) {
			c.checkKeyed(n)
		}
		if c.builtin(n) == "new" {
			c.checkZeroMap(n.Args[0])
		}
	case *ast.RangeStmt:
		c.checkIndexLoop(n)
	case *ast.StructType:
		for _, field := range n.Fields.List {
			c.checkTag(field)
			c.checkZeroMap(field.Type)
		}
	case *ast.ValueSpec:
		c.checkZeroMap(n.Type)
	case *ast.CompositeLit:
		c.checkZeroMap(n.Type)
	}
}

// checkBody makes the checks that depend on how the call runner runs body.
func (c *checker) checkBody(body *function, how kind, runner *ast.CallExpr) {
	c.bodies[body] = true
	switch how {
	case runsAgain:
		c.mark(c.again, body)
		c.checkStale(body, runner)
		c.checkRerun(body, runner)
		if body.tx == nil {
			c.again[body] = true // mark follows only a Tx
			c.checkCallback(body, runner)
		}
	case runsInSnapshot:
		c.mark(c.once, body)
		c.mark(c.readOnly, body)
		c.checkWaits(body)
		c.checkSnapshot(body)
	case runsIrrevocably:
		c.mark(c.once, body)
		c.checkWaits(body)
		c.checkIrrevocable(body)
	}
}

// outermost returns the outermost function around fn, or fn itself, that is part
// of the same transaction.
func (c *checker) outermost(fn *function) *function {
	for g := fn; g != nil; g = g.outer {
		if g.tx != nil {
			fn = g
		}
		if c.bodies[g] && g.tx != nil {
			break
		}
	}
	return fn
}

func (c *checker) report(n ast.Node, category string, fixes []analysis.SuggestedFix, format string, args ...any) {
	c.found[finding{n, category}] = analysis.Diagnostic{
		Pos:            n.Pos(),
		End:            n.End(),
		Category:       category,
		Message:        fmt.Sprintf(format, args...),
		SuggestedFixes: fixes,
	}
}

// flush hands the driver, in source order, what no comment silences.
func (c *checker) flush() {
	diagnostics := slices.SortedFunc(maps.Values(c.found), func(a, b analysis.Diagnostic) int {
		return cmp.Or(cmp.Compare(a.Pos, b.Pos), cmp.Compare(a.End, b.End), cmp.Compare(a.Category, b.Category))
	})
	for _, d := range diagnostics {
		if !c.ignored(d.Pos) {
			c.pass.Report(d)
		}
	}
}
