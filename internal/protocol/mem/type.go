package mem

import (
	"reflect"
	"slices"
	"unsafe"
)

const wordSize = unsafe.Sizeof(uintptr(0))

// A Type copies values of a Go type that is known only at run time.
//
// It knows which words of a value are pointers, and moves those as unsafe.Pointers, one whole
// word at a time. So the collector's write barrier and the compiler's escape analysis see all
// that they would in a typed assignment. Every address given to a method must be that of a
// value of the Type.
//
// The race detector sees none of these accesses: a cell's lock, not they, orders a payload.
type Type struct {
	Size     uintptr
	pointers []bool // for each word; nil if none is a pointer
	data     []span // the bytes that are not padding; nil if none is
	plain8   bool   // a value is 8 bytes with no padding
	lead     int    // the words that Copy moves one by one: all, unless a long tail has no pointers
}

// Of describes t.
func Of(t reflect.Type) Type {
	r := Type{Size: t.Size()}
	r.findPointers(t, 0)
	if data := findData(nil, t, 0); len(data) != 1 || data[0].size != r.Size {
		r.data = append([]span{}, data...)
	}
	r.plain8 = r.Size == 8 && r.data == nil
	const longTail = 8
	r.lead = len(r.pointers)
	if r.lead > longTail && !slices.Contains(r.pointers[r.lead-longTail:], true) {
		for !r.pointers[r.lead-1] {
			r.lead--
		}
	}
	return r
}

// findPointers notes those of a part of type t, and reports whether it has any.
func (r *Type) findPointers(t reflect.Type, offset uintptr) (found bool) {
	words := uintptr(1)
	switch t.Kind() {
	case reflect.Struct:
		for i := range t.NumField() {
			found = r.findPointers(t.Field(i).Type, offset+t.Field(i).Offset) || found
		}
		return found
	case reflect.Array:
		for i := uintptr(0); i < uintptr(t.Len()) && r.findPointers(t.Elem(), offset+i*t.Elem().Size()); i++ {
			found = true
		}
		return found
	case reflect.Interface:
		words = 2
	case reflect.Chan, reflect.Func, reflect.Map, reflect.Pointer, reflect.Slice, reflect.String, reflect.UnsafePointer:
	default:
		return false
	}
	if r.pointers == nil {
		r.pointers = make([]bool, r.Size/wordSize)
	}
	for i := range words {
		r.pointers[offset/wordSize+i] = true
	}
	return true
}

// A span is a run of bytes in a value.
type span struct{ offset, size uintptr }

// findData appends the bytes of a part of type t that are neither padding nor in a blank field.
func findData(data []span, t reflect.Type, offset uintptr) []span {
	switch t.Kind() {
	case reflect.Struct:
		for i := range t.NumField() {
			if f := t.Field(i); f.Name != "_" {
				data = findData(data, f.Type, offset+f.Offset)
			}
		}
		return data
	case reflect.Array:
		if one := findData(nil, t.Elem(), 0); len(one) != 1 || one[0].size != t.Elem().Size() {
			for i := uintptr(0); i < uintptr(t.Len()) && len(one) != 0; i++ {
				data = findData(data, t.Elem(), offset+i*t.Elem().Size())
			}
			return data
		}
	}
	switch last := len(data) - 1; {
	case t.Size() == 0:
	case last >= 0 && data[last].offset+data[last].size == offset:
		data[last].size += t.Size()
	default:
		data = append(data, span{offset, t.Size()})
	}
	return data
}

// Same reports whether *a and *b are bit for bit the same, padding aside. Unlike ==, it works for
// every type, never panics, and holds for NaN.
func (r *Type) Same(a, b Ptr) bool {
	if r.plain8 {
		return *(*[8]byte)(a) == *(*[8]byte)(b)
	}
	return r.sameData(a, b)
}

//go:noinline
func (r *Type) sameData(a, b Ptr) bool {
	if r.data == nil {
		return sameBytes(a, b, r.Size)
	}
	for _, s := range r.data {
		if !sameBytes(unsafe.Add(a, s.offset), unsafe.Add(b, s.offset), s.size) {
			return false
		}
	}
	return true
}

// sameBytes compares the n bytes at a and b, through strings that do not outlive the call.
func sameBytes(a, b Ptr, n uintptr) bool {
	return unsafe.String((*byte)(a), n) == unsafe.String((*byte)(b), n)
}

// HasPointers reports whether a value can keep anything alive.
func (r *Type) HasPointers() bool { return r.pointers != nil }

// Peek is Copy from a value that a writer may be changing. The copy may be torn, which
// the collector does not mind: each pointer in it is one that the value held.
func (r *Type) Peek(dst, src unsafe.Pointer) { r.Copy(dst, src) }

// Copy is *dst = *src.
//
//go:norace
//go:nocheckptr
func (r *Type) Copy(dst, src unsafe.Pointer) {
	switch {
	case r.pointers != nil:
		for i, pointer := range r.pointers[:r.lead] {
			if to, from := unsafe.Add(dst, uintptr(i)*wordSize), unsafe.Add(src, uintptr(i)*wordSize); pointer {
				*(*unsafe.Pointer)(to) = *(*unsafe.Pointer)(from)
			} else {
				*(*uintptr)(to) = *(*uintptr)(from)
			}
		}
		if done := uintptr(r.lead) * wordSize; done < r.Size {
			moveBytes(unsafe.Add(dst, done), unsafe.Add(src, done), r.Size-done)
		}
	case r.Size == 8:
		*(*[8]byte)(dst) = *(*[8]byte)(src)
	case r.Size == 16:
		x := *(*[16]byte)(src)
		*(*[16]byte)(dst) = x
	default:
		moveBytes(dst, src, r.Size)
	}
}

// Move copies n consecutive values, which may overlap their destination.
//
//go:norace
//go:nocheckptr
func (r *Type) Move(dst, src unsafe.Pointer, n int) {
	if r.pointers == nil {
		moveBytes(dst, src, uintptr(n)*r.Size)
		return
	}
	first, step := 0, int(r.Size)
	if uintptr(dst) > uintptr(src) {
		first, step = (n-1)*step, -step
	}
	for i, pointer := range r.pointers { // a column at a time keeps the inner loops free of branches
		at := first + i*int(wordSize)
		if pointer {
			for range n {
				*(*unsafe.Pointer)(unsafe.Add(dst, at)) = *(*unsafe.Pointer)(unsafe.Add(src, at))
				at += step
			}
		} else {
			for range n {
				*(*uintptr)(unsafe.Add(dst, at)) = *(*uintptr)(unsafe.Add(src, at))
				at += step
			}
		}
	}
}

// Clear zeroes *p.
//
//go:norace
//go:nocheckptr
func (r *Type) Clear(p unsafe.Pointer) {
	if r.pointers == nil {
		clear(unsafe.Slice((*byte)(p), r.Size))
		return
	}
	for i, pointer := range r.pointers {
		if at := unsafe.Add(p, uintptr(i)*wordSize); pointer {
			*(*unsafe.Pointer)(at) = nil
		} else {
			*(*uintptr)(at) = 0
		}
	}
}

// IsZero reports whether every byte of *p is.
//
//go:norace
//go:nocheckptr
func (r *Type) IsZero(p unsafe.Pointer) bool {
	for _, b := range unsafe.Slice((*byte)(p), r.Size) {
		if b != 0 {
			return false
		}
	}
	return true
}

//go:norace
//go:nocheckptr
func moveBytes(dst, src unsafe.Pointer, n uintptr) {
	to, from := unsafe.Slice((*byte)(dst), n), unsafe.Slice((*byte)(src), n)
	switch {
	case !Race: // the runtime reports a copy to the detector, whatever its caller is marked
		copy(to, from)
	case uintptr(dst) < uintptr(src):
		for i := range to {
			to[i] = from[i]
		}
	default:
		for i := len(to) - 1; i >= 0; i-- {
			to[i] = from[i]
		}
	}
}

// Struct returns a struct type with fields of these types, in this order.
func Struct(types ...reflect.Type) reflect.Type {
	fields := make([]reflect.StructField, len(types))
	for i, t := range types {
		fields[i] = reflect.StructField{Name: string(rune('A' + i)), Type: t}
	}
	return reflect.StructOf(fields)
}

// New returns the address of a new, zero value of type t.
func New(t reflect.Type) Ptr { return reflect.New(t).UnsafePointer() }

// NewArray returns the address of the first of n zero elements of a slice type.
func NewArray(slice reflect.Type, n int) Ptr { return reflect.MakeSlice(slice, n, n).UnsafePointer() }

// TypeID returns a number that identifies t: the second word of the interface, which points
// to the type's descriptor. It is only hashed and compared, and never turned into a pointer.
func TypeID(t reflect.Type) uintptr { return (*[2]uintptr)(unsafe.Pointer(&t))[1] }
