package txcheck

// This file finds where a table or an index was made. It goes by the variable or
// field that holds it, and takes a field to be one variable for all values of its struct.

import (
	"go/ast"
	"go/types"
	"slices"
)

// holderOf returns the variable or field that e names, if any.
func (x *index) holderOf(e ast.Expr) *types.Var {
	selector, ok := ast.Unparen(e).(*ast.SelectorExpr)
	if ok {
		e = selector.Sel
	}
	v := x.variable(e)
	if v == nil {
		return nil
	}
	return v.Origin()
}

// addFields records the values that lit gives to fields.
func (x *index) addFields(lit *ast.CompositeLit) {
	for i, elt := range lit.Elts {
		fields, field := x.fieldAt(lit, i)
		if fields != nil {
			x.hold(fields.Field(field).Origin(), valueOf(elt))
		}
	}
}

func (x *index) hold(holder *types.Var, value ast.Expr) {
	if holder != nil && value != nil {
		x.held[holder] = append(x.held[holder], value)
	}
}

// maker returns the call of package table that made e, or nil if there may be several.
func (x *index) maker(e ast.Expr) *ast.CallExpr {
	var seen []*types.Var
	for {
		call, ok := ast.Unparen(e).(*ast.CallExpr)
		if ok && x.isKeyed(call) {
			return call
		}
		if ok && len(call.Args) == 1 && is[*types.Tuple](x.info.TypeOf(call.Args[0])) {
			e = call.Args[0] // as in must(table.NewUniqueIndex(...))
			continue
		}
		v := x.holderOf(e)
		if len(x.held[v]) != 1 || v.Kind() == types.ParamVar || slices.Contains(seen, v) {
			return nil
		}
		seen = append(seen, v)
		e = x.held[v][0]
	}
}

// unview returns the container of which e is seen to be a view, and the Tx. For
// anything else it returns e and nil.
func (x *index) unview(e ast.Expr) (container, tx ast.Expr) {
	call, ok := x.definition(e).(*ast.CallExpr)
	if !ok || viewOf(x.callee(call)) == nil {
		return e, nil
	}
	syntax, _ := x.method(call.Fun)
	if syntax == nil {
		return e, nil
	}
	return syntax.X, call.Args[0]
}

// literalOf returns the composite literal that e stands for or points to, or nil.
func (x *index) literalOf(e ast.Expr) *ast.CompositeLit {
	e = x.definition(e)
	address, ok := e.(*ast.UnaryExpr)
	if ok {
		e = x.definition(address.X)
	}
	lit, _ := e.(*ast.CompositeLit)
	return lit
}

// fieldAt returns the struct that lit makes, and the field that its element i sets.
// The struct is nil for any other literal.
func (x *index) fieldAt(lit *ast.CompositeLit, i int) (*types.Struct, int) {
	fields, ok := pointee(x.info.TypeOf(lit)).Underlying().(*types.Struct)
	if !ok {
		return nil, 0
	}
	pair, ok := lit.Elts[i].(*ast.KeyValueExpr)
	if !ok {
		return fields, i
	}
	for i := range fields.NumFields() {
		if fields.Field(i).Name() == types.ExprString(pair.Key) {
			return fields, i
		}
	}
	return nil, 0
}

// fieldValue returns what lit, which may be nil, gives to the field of that name, or nil.
func (x *index) fieldValue(lit *ast.CompositeLit, name string) ast.Expr {
	if lit == nil {
		return nil
	}
	for i, elt := range lit.Elts {
		fields, field := x.fieldAt(lit, i)
		if fields != nil && fields.Field(field).Name() == name {
			return valueOf(elt)
		}
	}
	return nil
}

// valueOf returns an element of a composite literal without its key.
func valueOf(elt ast.Expr) ast.Expr {
	pair, ok := elt.(*ast.KeyValueExpr)
	if ok {
		return pair.Value
	}
	return elt
}
