package order

import (
	"reflect"
	"runtime"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/mem"
)

// Go can call the Compare method of a field's type T, which no type parameter names, only through
// reflect.Value.Call, and that allocates. So where it can, this file does once what Call does each
// time: it works out where the calling convention (cmd/compile/abi-internal.md) puts the arguments of
//
//	func (*T) Compare(T) int
//
// and calls that through a function type whose arguments go to the same places. The receiver and
// the result are in registers. Each number or pointer in the T takes the next register of its class,
// unless T has an array of several elements, in which case all of it goes on the stack.
//
// This is valid because a function ignores the registers and stack beyond its own arguments, and
// describes those to the collector itself. On their way the pointers in a T pass for integers. They
// point to the heap, which does not move, and the key that they came from keeps them alive.
// Where the convention is not known to be this one, reflection makes the call.

// This many registers of each class are left on both processors, after the receiver.
const registers = 8

type (
	integerRegisters struct{ r0, r1, r2, r3, r4, r5, r6, r7 uint64 }
	floatRegisters   struct{ r0, r1, r2, r3, r4, r5, r6, r7 float64 }
	stackArguments   [128]byte
)

// methodCaller returns a function that calls t's Compare method on the values at two addresses.
// Its helpers are not inlined, since the copy of a closure has none of its own calls inlined.
func methodCaller(t reflect.Type) func(a, b pointer) int {
	var arg argument
	arg.add(t, 0)
	switch {
	case t.Kind() == reflect.Pointer:
		compare := methodAs[func(a, b pointer) int](t)
		return func(a, b pointer) int { return compare(*(*pointer)(a), *(*pointer)(b)) }
	case !knownConvention || t.Kind() == reflect.Interface:
		return callByReflection(t)
	case arg.onStack && t.Size() <= unsafe.Sizeof(stackArguments{}):
		return callOnStack(t)
	case !arg.onStack && len(arg.integers) <= registers && len(arg.floats) <= registers:
		return callInRegisters(t, arg.integers, arg.floats)
	default:
		return callByReflection(t)
	}
}

// methodAs returns t's Compare method as a function of type F.
func methodAs[F any](t reflect.Type) F {
	m, _ := compareMethod(t)
	variable := reflect.New(m.Type)
	variable.Elem().Set(m.Func)
	return *(*F)(variable.UnsafePointer())
}

//go:noinline
func callInRegisters(t reflect.Type, integers, floats []scalar) func(a, b pointer) int {
	withFloats := methodAs[func(pointer, integerRegisters, floatRegisters) int](reflect.PointerTo(t))
	withoutFloats := methodAs[func(pointer, integerRegisters) int](reflect.PointerTo(t))
	return func(a, b pointer) (sign int) {
		var n integerRegisters
		gather((*[registers]uint64)(pointer(&n)), integers, b)
		if len(floats) == 0 {
			sign = withoutFloats(a, n)
		} else {
			var f floatRegisters
			gather((*[registers]uint64)(pointer(&f)), floats, b)
			sign = withFloats(a, n, f)
		}
		runtime.KeepAlive(b)
		return sign
	}
}

// gather loads the bits of each scalar of the value at p.
func gather(bits *[registers]uint64, scalars []scalar, p pointer) {
	for i, s := range scalars {
		bits[i] = load(unsafe.Add(p, s.offset), s.size)
	}
}

//go:noinline
func callOnStack(t reflect.Type) func(a, b pointer) int {
	compare, size := methodAs[func(pointer, stackArguments) int](reflect.PointerTo(t)), t.Size()
	return func(a, b pointer) int {
		var stack stackArguments
		copy(stack[:], unsafe.Slice((*byte)(b), size))
		sign := compare(a, stack)
		runtime.KeepAlive(b)
		return sign
	}
}

// callByReflection serves for any type. It copies the values, whose addresses may be on a stack
// and so must not reach the heap.
func callByReflection(t reflect.Type) func(a, b pointer) int {
	values := mem.Of(t)
	return func(a, b pointer) int {
		x, y := reflect.New(t), reflect.New(t)
		values.Copy(x.UnsafePointer(), a)
		values.Copy(y.UnsafePointer(), b)
		return int(x.Elem().MethodByName("Compare").Call([]reflect.Value{y.Elem()})[0].Int())
	}
}

// An argument says how a value is passed.
type argument struct {
	integers, floats []scalar
	onStack          bool
}

// A scalar is the piece of a value that one register takes.
type scalar struct{ offset, size uintptr }

// add notes the scalars of a t that lies at offset.
func (arg *argument) add(t reflect.Type, offset uintptr) {
	switch size := t.Size(); t.Kind() {
	case reflect.Struct:
		for i := range t.NumField() {
			arg.add(t.Field(i).Type, offset+t.Field(i).Offset)
		}
	case reflect.Array:
		if t.Len() == 1 {
			arg.add(t.Elem(), offset)
		} else if t.Len() > 1 {
			arg.onStack = true
		}
	case reflect.Float32, reflect.Float64:
		arg.floats = append(arg.floats, scalar{offset, size})
	case reflect.Complex64, reflect.Complex128:
		arg.floats = append(arg.floats, scalar{offset, size / 2}, scalar{offset + size/2, size / 2})
	default: // an integer, or one to three words
		for at := uintptr(0); at < size; at += 8 {
			arg.integers = append(arg.integers, scalar{offset + at, min(size, 8)})
		}
	}
}
