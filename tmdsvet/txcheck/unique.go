package txcheck

// This file finds writes to a table whose error is dropped. Only a unique index
// refuses a row, so it first finds the tables that have one.

import (
	"go/ast"
	"go/constant"
	"go/types"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
)

// uniqueRows is a fact on a package: the row types of which each table that it makes has a unique index.
type uniqueRows struct{ Types []string }

func (*uniqueRows) AFact()           {}
func (u *uniqueRows) String() string { return strings.Join(u.Types, ", ") }

// findUnique fills x.uniqueTables and x.uniqueRows.
func (x *index) findUnique() {
	made := map[string][]*ast.CallExpr{}
	for _, call := range x.calls {
		switch {
		case x.invokes(call, tablePath+".New"):
			made[x.rowType(call)] = append(made[x.rowType(call)], call)
		case x.addsUniqueIndex(call):
			x.uniqueTables[x.maker(call.Args[0])] = true
			// The name of a type parameter stands for no one type.
			_, generic := typeArgument(x.firstValue(call), 1).(*types.TypeParam)
			x.uniqueRows[x.rowType(call)] = !generic
		}
	}
	delete(x.uniqueTables, nil)
	for row, tables := range made {
		all := !slices.ContainsFunc(tables, func(t *ast.CallExpr) bool { return !x.uniqueTables[t] })
		x.uniqueRows[row] = x.uniqueRows[row] && (all || len(tables) == 1)
	}
}

// shareUnique exports what findUnique found, and adds what it found in the dependencies.
func (x *index) shareUnique(pass *analysis.Pass) {
	own := slices.DeleteFunc(slices.Sorted(maps.Keys(x.uniqueRows)), func(row string) bool { return !x.uniqueRows[row] })
	for _, fact := range pass.AllPackageFacts() {
		for _, row := range fact.Fact.(*uniqueRows).Types {
			_, decided := x.uniqueRows[row]
			if !decided {
				x.uniqueRows[row] = true
			}
		}
	}
	if len(own) > 0 {
		pass.ExportPackageFact(&uniqueRows{own})
	}
}

func (x *index) addsUniqueIndex(call *ast.CallExpr) bool {
	unique := x.info.Types[x.fieldValue(x.specOf(call), "Unique")].Value
	return x.invokes(call, tablePath+".NewUniqueIndex") || unique != nil && constant.BoolVal(unique)
}

// rowType names the type of the rows of e, which is or makes a table, an index or a view of one.
func (x *index) rowType(e ast.Expr) string {
	return types.TypeString(types.Unalias(typeArgument(x.firstValue(e), 1)), nil)
}

// checkDropped reports call, whose results are unused, if it writes through the view of a table that may refuse.
func (c *checker) checkDropped(call *ast.CallExpr) {
	syntax, _ := c.method(call.Fun)
	if syntax == nil || !isNamed(c.info.TypeOf(syntax.X), tablePath, "TxTable", "TxIndex") ||
		!c.isLibraryCall(call, "Store", "Swap", "LoadOrStore", "Compute", "UpdateBetween") {
		return
	}
	container, _ := c.unview(syntax.X)
	table := c.maker(container)
	if table != nil && c.addsIndex(table) {
		table = c.maker(table.Args[0])
	}
	if c.uniqueTables[table] || c.uniqueRows[c.rowType(syntax.X)] {
		c.report(call, unused, nil, "the error of %s is dropped, so the rest commits even if a unique index refuses the row: return it from the body", types.ExprString(syntax))
	}
}
