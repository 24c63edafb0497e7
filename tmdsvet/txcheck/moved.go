package txcheck

// This file finds loops over an index that move a row ahead of themselves, and so meet it again.

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"
)

// directions tells whether each of an index's iterators ascends or descends.
var directions = map[string]int{"All": 1, "Ascend": 1, "Between": 1, "After": 1, "Backward": -1, "Descend": -1, "Before": -1}

// An indexLoop is a range statement over an index.
type indexLoop struct {
	*index
	*ast.RangeStmt
	direction int
	row       *types.Var
	fields    []*types.Var // those of the row that the key grows with
}

func (c *checker) checkIndexLoop(s *ast.RangeStmt) {
	iterator, ok := c.definition(s.X).(*ast.CallExpr)
	if !ok || s.Value == nil || !c.isLibraryCall(iterator) {
		return
	}
	syntax, _ := c.method(iterator.Fun)
	if syntax == nil || directions[syntax.Sel.Name] == 0 {
		return
	}
	container, tx := c.unview(syntax.X)
	made := c.maker(container)
	if made == nil || !c.addsIndex(made) || !c.sortsNaturally(made) {
		return
	}
	loop := indexLoop{c.index, s, directions[syntax.Sel.Name], c.variable(s.Value), c.keyFields(made)}
	for n := range ast.Preorder(s.Body) {
		store, ok := n.(*ast.CallExpr)
		if ok && c.storesTo(store, container, tx) && loop.movesAhead(store) && loop.goesOnAfter(store) && !loop.isGuarded(store) {
			c.report(store, keys, nil, "%s moves the row ahead of the loop over %s, which then meets it again: use UpdateBetween, or collect the rows first",
				types.ExprString(store.Fun), nameOf(container))
		}
	}
}

// storesTo reports whether call stores a row in the table of an index, where a loop
// in tx would see it. A direct loop has a nil tx, and sees every write.
func (x *index) storesTo(call *ast.CallExpr, index, tx ast.Expr) bool {
	syntax, _ := x.method(call.Fun)
	if syntax == nil || !x.isLibraryCall(call, "Store", "Swap") {
		return false
	}
	target, targetTx := x.unview(syntax.X)
	if tx != nil && (targetTx == nil || x.placeOf(tx) != x.placeOf(targetTx)) {
		return false
	}
	holder := x.holderOf(index)
	if holder != nil && holder.IsField() && x.variable(rootOf(index)) != x.variable(rootOf(target)) {
		return false // they may be fields of two structs
	}
	table := x.maker(index).Args[0]
	return x.maker(table) != nil && x.maker(table) == x.maker(target) || x.holderOf(table) != nil && x.holderOf(table) == x.holderOf(target)
}

// keyFields returns the fields of a row with which the key of the index that call adds is seen to grow.
func (x *index) keyFields(call *ast.CallExpr) (fields []*types.Var) {
	var visit func(e ast.Expr)
	visit = func(e ast.Expr) {
		t := x.info.TypeOf(e)
		if hasCompare(t) && !is[*types.Basic](t) && !isNamed(t, "time", "Time") {
			return // it may sort either way
		}
		switch e := ast.Unparen(e).(type) {
		case *ast.SelectorExpr:
			fields = append(fields, x.holderOf(e))
		case *ast.CompositeLit:
			for _, elt := range e.Elts {
				visit(valueOf(elt))
			}
		case *ast.CallExpr:
			syntax, _ := x.method(e.Fun)
			if x.info.Types[e.Fun].IsType() {
				visit(e.Args[0])
			} else if syntax != nil && x.invokes(e, "time.Time.Unix", "time.Time.UnixMilli", "time.Time.UnixMicro", "time.Time.UnixNano", "time.Time.UTC") {
				visit(syntax.X)
			}
		}
	}
	for _, key := range x.keyFunctions(call) {
		fn := x.functionOf(key)
		if fn != nil && len(x.returnsOf(fn)) == 1 {
			visit(x.returnsOf(fn)[0].Results[0])
		}
	}
	return fields
}

// movesAhead reports whether store's row is the loop's own, with a step in the loop's direction added to its key.
func (l indexLoop) movesAhead(store *ast.CallExpr) bool {
	lit := l.literalOf(store.Args[0])
	row := l.variable(store.Args[0])
	if lit != nil {
		return slices.ContainsFunc(l.fields, func(field *types.Var) bool {
			return field != nil && l.stepOf(l.fieldValue(lit, field.Name()), field) == l.direction
		})
	}
	if row == nil || !l.isRow(store.Args[0]) {
		return false
	}
	return slices.ContainsFunc(l.assigned[row], func(a assignment) bool {
		field := l.holderOf(a.lhs)
		return slices.Contains(l.fields, field) && within(a.lhs.Pos(), l.Body) && a.end() <= store.Pos() && l.stepAt(a, field) == l.direction
	})
}

// isRow reports whether e is the loop's row, or a copy of it.
func (l indexLoop) isRow(e ast.Expr) bool {
	e = l.definition(e)
	pointer, ok := e.(*ast.StarExpr)
	if ok {
		e = pointer.X
	}
	return l.row != nil && l.variable(e) == l.row
}

// stepAt returns 1 if a adds to field, -1 if it takes from it, and 0 for anything else.
func (l indexLoop) stepAt(a assignment, field *types.Var) int {
	var op token.Token
	switch s := l.parent[a.lhs].(type) {
	case *ast.IncDecStmt:
		op = s.Tok
	case *ast.AssignStmt:
		op = s.Tok
	}
	switch op {
	case token.INC:
		return 1
	case token.DEC:
		return -1
	case token.ADD_ASSIGN:
		return l.sign(a.from)
	case token.SUB_ASSIGN:
		return -l.sign(a.from)
	case token.ASSIGN:
		return l.stepOf(a.from, field)
	}
	return 0
}

// stepOf is stepAt for e, the new value of field.
func (l indexLoop) stepOf(e ast.Expr, field *types.Var) int {
	isOld := func(e ast.Expr) bool {
		v := l.holderOf(e)
		return v != nil && (v == field && l.isRow(rootOf(e)) || v == l.variable(l.Key))
	}
	switch e := ast.Unparen(e).(type) {
	case *ast.BinaryExpr:
		switch {
		case e.Op == token.ADD && isOld(e.X):
			return l.sign(e.Y)
		case e.Op == token.ADD && isOld(e.Y):
			return l.sign(e.X)
		case e.Op == token.SUB && isOld(e.X):
			return -l.sign(e.Y)
		}
	case *ast.CallExpr:
		syntax, _ := l.method(e.Fun)
		if syntax != nil && l.invokes(e, "time.Time.Add") && isOld(syntax.X) {
			return l.sign(e.Args[0])
		}
	}
	return 0
}

// rootOf returns what a chain of selectors starts from.
func rootOf(e ast.Expr) ast.Expr {
	selector, ok := ast.Unparen(e).(*ast.SelectorExpr)
	if ok {
		return rootOf(selector.X)
	}
	return e
}

// sign returns the sign of a step, which is taken to be positive unless it is written otherwise.
func (x *index) sign(step ast.Expr) int {
	step = x.definition(step)
	value := x.info.Types[step].Value
	if value != nil && value.Kind() != constant.String {
		return constant.Sign(value)
	}
	negated, ok := step.(*ast.UnaryExpr)
	if ok && negated.Op == token.SUB {
		return -1
	}
	return 1
}

// goesOnAfter reports whether the loop may make another round after store.
func (l indexLoop) goesOnAfter(store *ast.CallExpr) bool {
	for n := l.parent[store]; n != l.RangeStmt; n = l.parent[n] {
		switch n := n.(type) {
		case *ast.FuncLit, *ast.ReturnStmt:
			return false
		case *ast.BlockStmt:
			_, returns := lastOf(n).(*ast.ReturnStmt)
			jump, jumps := lastOf(n).(*ast.BranchStmt)
			if returns || jumps && jump.Tok != token.CONTINUE {
				return false
			}
		}
	}
	return true
}

// isGuarded reports whether a test before store may know a row that it has met: it
// looks at something that the loop changes, or calls a function that could.
func (l indexLoop) isGuarded(store *ast.CallExpr) bool {
	for n := range ast.Preorder(l.Body) {
		e, ok := n.(ast.Expr)
		if !ok || !l.inTest(e, store) {
			continue
		}
		call, ok := e.(*ast.CallExpr)
		if ok && l.builtin(call) == "" {
			return true
		}
		p := l.placeOf(e)
		if slices.ContainsFunc(l.assigned[p.root], func(a assignment) bool { return a.to == p && within(a.lhs.Pos(), l.Body) }) {
			return true
		}
	}
	return false
}

// inTest reports whether e is part of a condition that is evaluated before store.
func (l indexLoop) inTest(e ast.Expr, store *ast.CallExpr) bool {
	switch enclosing[ast.Stmt](l.index, e).(type) {
	case *ast.IfStmt, *ast.SwitchStmt, *ast.CaseClause:
		return e.End() <= store.Pos()
	}
	return false
}
