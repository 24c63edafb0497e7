// Package txcheck defines the analyzer behind the tmdsvet command, for those
// who build it into a checker of their own.
//
// In any function that takes a tmds.Tx it reports
//
//   - a direct call on a container or Var, which lacks In(tx);
//   - a nested Atomically, Irrevocably or Quiesce;
//   - a Tx or view that reaches a goroutine or outlives the transaction;
//
// and, where Atomically may run the function again, a channel operation, a go
// statement, or accumulation into a variable that is not first reset.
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
// The analysis reads one package at a time. Facts would let it follow calls
// further, at the price of analyzing every dependency.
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
In(tx), a nested Atomically, Irrevocably or Quiesce, and a Tx or view that
escapes. Where the function can re-run, it also reports channel operations, go
statements, and accumulation into variables that are not first reset.

Silence a deliberate case with a comment: //tmdsvet:ignore reason`,
	Run: run,
}

// The categories of diagnostics.
const (
	direct = "direct"
	nested = "nested"
	escape = "escape"
	rerun  = "rerun"
)

// A checker holds the state of one pass.
type checker struct {
	*index
	pass *analysis.Pass

	bodies   map[*function]bool // passed to a function that starts a transaction
	readOnly map[*function]bool // may run as part of a Snapshot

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
	c := &checker{
		index:    newIndex(pass.TypesInfo, pass.Files),
		pass:     pass,
		bodies:   map[*function]bool{},
		readOnly: map[*function]bool{},
		found:    map[finding]analysis.Diagnostic{},
	}
	for _, call := range c.calls {
		name := c.tmdsName(call)
		if !startsTransaction(name) {
			continue
		}
		for _, body := range c.passedAs(call.Args[len(call.Args)-1]) {
			c.bodies[body] = true
			switch name {
			case "Atomically", "AtomicallyContext":
				c.checkRerun(body)
			case "Snapshot":
				c.markReadOnly(body)
			}
		}
	}
	for _, fn := range c.functions {
		if fn.tx != nil {
			c.checkCalls(fn)
			c.checkEscapes(fn)
		}
	}
	c.flush()
	return nil, nil
}

// outermost returns the outermost function around fn, or fn itself, that is part
// of the same transaction.
func (c *checker) outermost(fn *function) *function {
	for g := fn; g != nil; g = g.outer {
		if g.tx != nil {
			fn = g
		}
		if c.bodies[g] {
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
	for _, file := range c.pass.Files {
		ignored := ignoredLines(c.pass.Fset.File(file.FileStart), file)
		for _, d := range diagnostics {
			if file.FileStart <= d.Pos && d.Pos < file.FileEnd && !ignored(d.Pos) {
				c.pass.Report(d)
			}
		}
	}
}
