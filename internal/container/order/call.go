package order

import (
	"math"
	"reflect"
	"runtime"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/raw"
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

// knownConvention reports whether the above holds here.
const knownConvention = runtime.Compiler == "gc" && (runtime.GOARCH == "amd64" || runtime.GOARCH == "arm64")

// These many registers of each class are left on both processors, after the receiver.
const registers = 8

type (
	integerRegisters struct{ r0, r1, r2, r3, r4, r5, r6, r7 uint64 }
	floatRegisters   struct{ r0, r1, r2, r3, r4, r5, r6, r7 float64 }
	stackArguments   [128]byte
)

// methodCaller returns a function that calls t's Compare method on the values at two addresses.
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
		return callInRegisters(t, arg)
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

func callInRegisters(t reflect.Type, arg argument) func(a, b pointer) int {
	compare := methodAs[func(pointer, integerRegisters, floatRegisters) int](reflect.PointerTo(t))
	return func(a, b pointer) int {
		var n [registers]uint64
		var f [registers]float64
		for i, s := range arg.integers {
			n[i] = s.load(b)
		}
		for i, s := range arg.floats {
			f[i] = math.Float64frombits(s.load(b))
		}
		sign := compare(a, *(*integerRegisters)(pointer(&n)), *(*floatRegisters)(pointer(&f)))
		runtime.KeepAlive(b)
		return sign
	}
}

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
	values := raw.Of(t)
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

// load returns the bits of s in the value at p.
func (s scalar) load(p pointer) uint64 {
	switch p = unsafe.Add(p, s.offset); s.size {
	case 8:
		return *(*uint64)(p)
	case 4:
		return uint64(*(*uint32)(p))
	case 2:
		return uint64(*(*uint16)(p))
	default:
		return uint64(*(*uint8)(p))
	}
}
