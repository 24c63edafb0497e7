package order

import "reflect"

// compareMethod returns t's method Compare. The name must be a constant here, or the linker
// would keep every method in the program.
func compareMethod(t reflect.Type) (reflect.Method, bool) { return t.MethodByName("Compare") }

// hasCompare reports whether t has a method Compare(t) int.
func hasCompare(t reflect.Type) bool {
	m, found := compareMethod(t)
	if !found {
		return false
	}
	parameters := 2
	if t.Kind() == reflect.Interface { // whose methods list no receiver
		parameters = 1
	}
	f := m.Type
	return f.NumIn() == parameters && f.In(parameters-1) == t && !f.IsVariadic() &&
		f.NumOut() == 1 && f.Out(0) == reflect.TypeFor[int]()
}

// Method returns K.Compare, which must exist, as a function. It is the compiled method itself,
// so a call of it involves no reflection.
func Method[K any]() func(a, b K) int {
	t := reflect.TypeFor[K]()
	if t.Kind() == reflect.Interface { // for any other K this conversion would allocate
		return func(a, b K) int { return any(a).(interface{ Compare(K) int }).Compare(b) }
	}
	return methodExpression(t).(func(a, b K) int)
}

// methodExpression returns T.Compare, for the type T that t describes.
func methodExpression(t reflect.Type) any {
	m, _ := compareMethod(t)
	return m.Func.Interface()
}
