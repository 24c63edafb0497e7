package txcheck

// This file gives each function a summary, and carries summaries between packages.

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"reflect"
	"slices"

	"golang.org/x/tools/go/analysis"
)

// summarizer runs on every dependency, which the checks themselves need not. Its
// result is nil for a package that it has no reason to read.
var summarizer = &analysis.Analyzer{
	Name:       "tmdsfacts",
	Doc:        "sum up what functions would do inside a tmds transaction",
	Run:        summarizePackage,
	FactTypes:  []analysis.Fact{new(summary), new(uniqueRows)},
	ResultType: reflect.TypeFor[*index](),
}

// A summary lists a function's effects, one of each kind for each operand.
type summary struct{ Effects []effect }

func (*summary) AFact()           {}
func (s *summary) String() string { return fmt.Sprint(s.Effects) }

// isUsers reports whether a package is in the module or workspace being checked,
// or uses tmds, and is not a part of tmds. What any other package does inside is
// its own business.
func isUsers(pass *analysis.Pass) bool {
	m := pass.Module
	local := m != nil && m.Path != "" && m.Path != "std" && m.Version == ""
	return !isImplementation(pass.Pkg.Path()) && (local || seesLibrary(pass.Pkg, map[*types.Package]bool{}))
}

func summarizePackage(pass *analysis.Pass) (any, error) {
	if !isUsers(pass) {
		return (*index)(nil), nil
	}
	x := newIndex(pass)
	x.importSummaries(pass)
	x.shareUnique(pass)
	x.summarizeAll()
	for obj, fn := range x.declared {
		if obj.Exported() && len(fn.effects) > 0 {
			pass.ExportObjectFact(obj, &summary{withRoot(fn.effects, nil)})
		}
	}
	return x, nil
}

// summarizeAll sums up each function, and again whenever the summary of one that
// it calls has grown. A summary only grows, and is bounded, so recursion settles.
func (x *index) summarizeAll() {
	var queue []*function
	queued := map[*function]bool{}
	enqueue := func(list []*function) {
		for _, fn := range list {
			if !queued[fn] && x.hasName(fn) {
				queue, queued[fn] = append(queue, fn), true
			}
		}
	}
	for enqueue(x.functions); len(queue) > 0; queue = queue[1:] {
		fn := queue[0]
		before := len(fn.effects)
		x.summarizing, queued[fn] = fn, false
		x.summarize(fn)
		if len(fn.effects) > before {
			enqueue(fn.callers)
			fn.callers = nil // they will ask again
		}
	}
	x.summarizing = nil
}

// importSummaries fetches the facts on the functions that the package mentions.
// All the variables of another package count as one.
func (x *index) importSummaries(pass *analysis.Pass) {
	state := map[*types.Package]*types.Var{}
	for _, obj := range x.info.Uses {
		f, ok := obj.(*types.Func)
		if !ok || f.Pkg() == nil || f.Pkg() == pass.Pkg || x.imported[f.Origin()] != nil {
			continue
		}
		if s := new(summary); pass.ImportObjectFact(f.Origin(), s) {
			if state[f.Pkg()] == nil {
				state[f.Pkg()] = types.NewVar(token.NoPos, f.Pkg(), "_", types.Typ[types.Invalid])
			}
			x.imported[f.Origin()] = withRoot(s.Effects, state[f.Pkg()])
		}
	}
}

// withRoot returns a copy of effects in which root stands for every variable.
func withRoot(effects []effect, root *types.Var) []effect {
	effects = slices.Clone(effects)
	for i, e := range effects {
		if e.Operand == noOperand && e.Kind != emits && e.Kind != sleeps {
			effects[i].root = root
		} else {
			effects[i].root = nil
		}
	}
	return effects
}

// hasName reports whether a call elsewhere can be seen to invoke fn.
func (x *index) hasName(fn *function) bool {
	switch x.parent[fn.Node].(type) {
	case *ast.File, *ast.AssignStmt, *ast.ValueSpec:
		return true
	}
	return false
}

// summaryOf returns the effects of the function that e denotes, as far as known.
func (x *index) summaryOf(e ast.Expr) []effect {
	fn := x.functionOf(e)
	if fn == nil {
		return x.imported[x.callee(&ast.CallExpr{Fun: x.definition(e)})]
	}
	return x.effectsOf(fn)
}

// effectsOf returns fn's summary so far, and notes who has drawn on it.
func (x *index) effectsOf(fn *function) []effect {
	n := len(fn.callers)
	if x.summarizing != nil && (n == 0 || fn.callers[n-1] != x.summarizing) {
		fn.callers = append(fn.callers, x.summarizing)
	}
	return fn.effects
}
