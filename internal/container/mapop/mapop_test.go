package mapop

import (
	"math"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
)

func TestDecide(t *testing.T) {
	isOne := func(v int) bool { return v == 1 }
	for _, tc := range []struct{ op, absent, present Op }{
		{0, 0, 0},
		{Insert, Insert, 0},
		{Replace, 0, Replace},
		{Remove, 0, Remove},
		{Insert | Replace, Insert, Replace},
	} {
		assert.Equal(t, tc.present, Decide(tc.op, nil, 2, true))
		assert.Equal(t, tc.present, Decide(tc.op, isOne, 1, true))
		assert.Zero(t, Decide(tc.op, isOne, 2, true))
		assert.Equal(t, tc.absent, Decide(tc.op, func(int) bool { panic("there is no value to judge") }, 0, false))
	}
}

func TestOutcomeAndDelta(t *testing.T) {
	for _, tc := range []struct {
		loaded, keep bool
		op           Op
		delta        int
	}{
		{false, false, 0, 0},
		{false, true, Insert, 1},
		{true, false, Remove, -1},
		{true, true, Replace, 0},
	} {
		assert.Equal(t, tc.op, Outcome(tc.loaded, tc.keep))
		assert.Equal(t, tc.delta, tc.op.Delta())
	}
}

func TestBounds(t *testing.T) {
	assert.Equal(t, Bound[int]{Set: true}, Including(0))
	assert.Equal(t, Bound[int]{Key: 1, Set: true, Exclusive: true}, Excluding(1))
}

func TestBoxes(t *testing.T) {
	assert.False(t, Boxed[struct{}]())
	assert.False(t, Boxed[[maxInline]byte]())
	assert.True(t, Boxed[[maxInline + 1]byte]())

	assert.Equal(t, 7, Unbox(Box(7, Insert)))
	assert.Equal(t, 7, Unbox(Box(7, Replace)))
	assert.Zero(t, Unbox[int](nil))
	assert.Zero(t, testing.AllocsPerRun(10, func() { sink = Box(7, Remove) }))
	assert.Nil(t, sink)
}

var sink *int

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
