package mapop

import (
	"math"
	"reflect"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// floats is the Types of a map from int to float64.
type floats struct{}

func (floats) Reflect() (key, value reflect.Type) {
	return reflect.TypeFor[int](), reflect.TypeFor[float64]()
}

func (floats) Equal(a, b mem.Ptr) bool { return *(*float64)(a) == *(*float64)(b) }

func TestDecide(t *testing.T) {
	for _, tc := range []struct {
		op, absent, present Op
		delta               int // if present
	}{
		{Insert, Insert, 0, 0},
		{Replace, 0, Replace, 0},
		{Remove, 0, Remove, -1},
		{Insert | Replace, Insert, Replace, 0},
	} {
		w := Write{Op: tc.op}
		assert.Equal(t, tc.present, w.Decide(true))
		assert.Equal(t, tc.absent, w.Decide(false))
		assert.Equal(t, tc.delta, tc.present.Delta())
	}
	assert.Equal(t, 1, Insert.Delta())
}

func TestDecideOnExpectedValue(t *testing.T) {
	for _, tc := range []struct {
		old, expected    float64
		equal, identical Op
	}{
		{1, 1, Remove, Remove},
		{1, 2, 0, 0},
		{0, math.Copysign(0, -1), Remove, 0},
		{math.NaN(), math.NaN(), 0, Remove},
	} {
		w := Write{Types: floats{}, Op: Remove, Old: unsafe.Pointer(&tc.old), Expected: unsafe.Pointer(&tc.expected)}
		assert.Equal(t, tc.equal, w.Decide(true))
		assert.Zero(t, w.Decide(false))
		w.Op, w.layout = Remove|identical, node.LayoutOf(reflect.TypeFor[float64]())
		assert.Equal(t, tc.identical, w.Decide(true))
	}
}

func TestSlot(t *testing.T) {
	type value [2]string
	for _, limit := range []uintptr{unsafe.Sizeof(value{}), unsafe.Sizeof(value{}) - 1} {
		s := SlotOf(reflect.TypeFor[value](), limit)
		assert.Equal(t, limit < unsafe.Sizeof(value{}), s.Boxed)

		in, out, slot := value{"a", "b"}, value{}, reflect.New(s.Stored).UnsafePointer()
		var box mem.Ptr
		s.Copy(slot, s.Hold(unsafe.Pointer(&in), &box))
		in[0] = "changed"
		s.Unbox(nil, s.Fetch(nil, slot))
		s.Unbox(unsafe.Pointer(&out), s.Fetch(unsafe.Pointer(&out), slot))
		assert.Equal(t, value{"a", "b"}, out)
		s.Zero(unsafe.Pointer(&out))
		assert.Zero(t, out)
	}
}

func TestIdentical(t *testing.T) {
	slice, text, f := []int{1, 2}, strings.Repeat("a", 3), func() {}
	var boxed any = slice

	assert.True(t, Identical(math.NaN(), math.NaN()))
	assert.True(t, Identical(slice, slice))
	assert.True(t, Identical(text, text))
	assert.True(t, Identical(f, f))
	assert.True(t, Identical(boxed, boxed))
	assert.True(t, Identical(struct{}{}, struct{}{}))

	assert.False(t, Identical(0, math.Copysign(0, -1)))
	assert.False(t, Identical(slice, slice[:1]))
	assert.False(t, Identical(slice, []int{1, 2}))
	assert.False(t, Identical(text, text[1:]))
	assert.False(t, Identical(boxed, nil))
}

func TestIdenticalIgnoresPadding(t *testing.T) {
	type padded struct {
		flag bool
		_    uint8
		n    int32
		end  struct{}
	}
	a := [2]padded{1: {flag: true, n: 1, end: struct{}{}}}
	b := a
	raw := unsafe.Slice((*byte)(unsafe.Pointer(&b[1])), unsafe.Sizeof(b[1]))
	raw[1], raw[2], raw[len(raw)-1] = 0xff, 0xff, 0xff
	assert.True(t, Identical(a, b))

	b[1].n++
	assert.False(t, Identical(a, b))
}
