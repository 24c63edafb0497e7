package txcheck

// This file checks the keys of tables, indexes and ordered maps.

import (
	"go/ast"
	"go/types"
	"slices"
)

// checkKeyed checks a call that makes a table or an index.
func (c *checker) checkKeyed(call *ast.CallExpr) {
	const complaint = "%s reads the clock in a key function, so a row's key changes while it is stored: keep the time in the row, and use that"
	for _, key := range c.keyFunctions(call) {
		fn := c.functionOf(key)
		if fn != nil {
			c.clockReadings(fn, func(call *ast.CallExpr, a act) { c.report(call, keys, nil, complaint, a.subject()) })
		} else if slices.ContainsFunc(c.summaryOf(key), func(e effect) bool { return e.Kind == dated }) {
			c.report(key, keys, nil, complaint, types.ExprString(key))
		}
	}
	if !c.addsIndex(call) || !c.sortsNaturally(call) {
		return
	}
	key := typeArgument(c.firstValue(call), 0)
	c.checkOrder(call, key, "use AddIndex with a Compare function")
}

// sortsNaturally reports whether call is seen to add an index with no comparator.
func (x *index) sortsNaturally(call *ast.CallExpr) bool {
	if !x.invokes(call, tablePath+".AddIndex") {
		return true
	}
	spec := x.specOf(call)
	compare := x.fieldValue(spec, "Compare")
	return spec != nil && (compare == nil || x.info.Types[compare].IsNil())
}

// clockReadings calls visit for each reading of the clock that has a say in what fn returns.
func (x *index) clockReadings(fn *function, visit func(*ast.CallExpr, act)) {
	x.actsDuring(fn, false, func(call *ast.CallExpr, a act) {
		if a.Kind == dated && x.reachesResult(call, fn, map[*types.Var]bool{}) {
			visit(call, a)
		}
	})
}

// reachesResult reports whether fn returns the value of e, or chooses by it where to return.
func (x *index) reachesResult(e ast.Expr, fn *function, seen map[*types.Var]bool) bool {
	if x.functionAround(e) != fn {
		return false
	}
	switch s := enclosing[ast.Stmt](x, e).(type) {
	case *ast.ReturnStmt:
		return true
	case *ast.IfStmt, *ast.SwitchStmt, *ast.CaseClause:
		return slices.ContainsFunc(x.returnsOf(fn), func(ret *ast.ReturnStmt) bool { return within(ret.Pos(), s) })
	case *ast.AssignStmt:
		return slices.ContainsFunc(s.Lhs, func(lhs ast.Expr) bool {
			v := x.variable(lhs)
			if v == nil || seen[v] {
				return false
			}
			seen[v] = true
			return v.Kind() == types.ResultVar || slices.ContainsFunc(x.mentions[v], func(id *ast.Ident) bool { return x.reachesResult(id, fn, seen) })
		})
	}
	return false
}

// checkZeroMap reports typ, the type of a value that starts as zero, if it is an
// ordered map whose keys have no order.
func (c *checker) checkZeroMap(typ ast.Expr) {
	t := c.info.TypeOf(typ)
	if !isOrderedMap(t) {
		return
	}
	spec := enclosing[*ast.ValueSpec](c.index, typ)
	assertion := spec != nil && spec.Names[0].Name == "_"
	// The zero value may give way to *NewFunc(...).
	replaced := slices.ContainsFunc(c.copiedMaps, func(copied types.Type) bool { return types.Identical(copied, t) })
	if !assertion && !replaced {
		c.checkOrder(typ, typeArgument(t, 0), "make the map with NewFunc")
	}
}

func (c *checker) checkOrder(n ast.Node, key types.Type, cure string) {
	path, ok := naturalOrder(key)
	if ok {
		return
	}
	name := types.TypeString(key, types.RelativeTo(c.pass.Pkg))
	if path != "" {
		path = ", as its field " + path[1:] + " has none"
	}
	c.report(n, keys, nil, "the key type %s has no order%s, so this panics: use a type with a Compare method, or %s", name, path, cure)
}

// naturalOrder reports whether the library can sort keys of type t. If not, path
// has the fields that lead to a part with no order, each after a dot.
func naturalOrder(t types.Type) (path string, ok bool) {
	_, generic := types.Unalias(t).(*types.TypeParam)
	if generic || hasCompare(t) || isInstant(t) {
		return "", true
	}
	switch u := t.Underlying().(type) {
	case *types.Basic:
		return "", u.Info()&(types.IsOrdered|types.IsBoolean) != 0
	case *types.Slice:
		_, generic := types.Unalias(u.Elem()).(*types.TypeParam)
		return "", generic || types.Identical(u.Elem().Underlying(), types.Typ[types.Byte])
	case *types.Array:
		return naturalOrder(u.Elem())
	case *types.Struct:
		for field := range u.Fields() {
			path, ok := naturalOrder(field.Type())
			if !ok && field.Name() != "_" {
				return "." + field.Name() + path, false
			}
		}
		return "", true
	}
	return "", false
}

// isInstant reports whether t is defined as a time.Time, whose fields it then has.
func isInstant(t types.Type) bool {
	s, ok := t.Underlying().(*types.Struct)
	if !ok || s.NumFields() == 0 || pathOf(s.Field(0)) != "time" {
		return false
	}
	instant := s.Field(0).Pkg().Scope().Lookup("Time")
	return instant == nil || types.Identical(s, instant.Type().Underlying()) // export data may lack the name
}

// hasCompare reports whether t has a method Compare(t) int, as time.Time does.
func hasCompare(t types.Type) bool {
	method := types.NewMethodSet(t).Lookup(nil, "Compare")
	if method == nil {
		return false
	}
	sig := method.Type().(*types.Signature)
	return sig.Params().Len() == 1 && types.Identical(sig.Params().At(0).Type(), t) &&
		sig.Results().Len() == 1 && types.Identical(sig.Results().At(0).Type(), types.Typ[types.Int])
}
