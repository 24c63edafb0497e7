package order

import (
	"fmt"
	"reflect"
	"strings"
	"sync"
)

// A comparer is a key that has an order of its own.
type comparer[K any] interface{ Compare(K) int }

// Method returns K.Compare as a function. It panics if K has no such method.
func Method[K any]() func(a, b K) int {
	t := reflect.TypeFor[K]()
	if t.Kind() == reflect.Interface && t.Implements(reflect.TypeFor[comparer[K]]()) {
		return func(a, b K) int { return any(a).(comparer[K]).Compare(b) }
	}
	// For any other K that conversion would allocate.
	compare, ok := methodExpression(t).(func(a, b K) int)
	if !ok {
		panic(missing(t))
	}
	return compare
}

var methods sync.Map // reflect.Type to what methodExpression returns, which an empty map asks for at each use

// methodExpression returns T.Compare for the type T that t describes, or nil. It is the compiled
// method itself, so a call of it involves no reflection.
func methodExpression(t reflect.Type) any {
	f, ok := methods.Load(t)
	if !ok {
		// The name must be a constant, or the linker would keep every method in the program.
		if m, found := t.MethodByName("Compare"); found && m.Func.IsValid() {
			f = m.Func.Interface()
		}
		methods.Store(t, f)
	}
	return f
}

const missingPrefix = "tmds: the key type "

//go:noinline
func missing(t reflect.Type) string {
	return fmt.Sprintf(missingPrefix+"%v has no natural order; give it a method Compare(%[1]v) int, or make the map with NewFunc", t)
}

// IsMissing reports whether a recovered value is the panic of [Of] for a key type that has no order.
func IsMissing(recovered any) bool {
	message, _ := recovered.(string)
	return strings.HasPrefix(message, missingPrefix)
}
