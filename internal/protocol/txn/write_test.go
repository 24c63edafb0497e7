package txn

import (
	"reflect"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/short"
)

func TestIdleDescriptorDropsLargeBuffers(t *testing.T) {
	type payload = [64]int
	vars := make([]cell.Var[payload], 2*keptEntries)
	var d *desc
	Run(func(tx Tx) {
		d = tx.d
		for i := range vars {
			Modify[payload](tx, cell.At(mem.Ptr(&vars[i])))
		}
	})
	assert.LessOrEqual(t, cap(d.reads), keptEntries)
	assert.LessOrEqual(t, cap(d.writes.list), keptEntries)
	assert.Len(t, d.writes.heads, 1<<minHeadBits)
	spares := d.writes.spares[cell.LayoutOf(reflect.TypeFor[payload]()).ID]
	assert.LessOrEqual(t, len(spares), spareBytes/int(unsafe.Sizeof(payload{})))
}

func TestNestedWritesToOneCellKeepOneBackup(t *testing.T) {
	var v intVar
	write := func(tx Tx) error {
		*Modify[int](tx, &v.Cell)++
		return nil
	}
	Run(func(tx Tx) {
		_ = write(tx)
		assert.Error(t, tx.Nested(func(tx Tx) error {
			for range 1000 {
				assert.NoError(t, tx.Nested(write))
			}
			assert.Len(t, tx.d.nest.undo, 1)
			return assert.AnError
		}))
	})
	assert.Equal(t, 1, v.get())
}

func TestFailEndsTheInnermostPartOrBody(t *testing.T) {
	var v intVar
	fail := func(tx Tx) error {
		*Modify[int](tx, &v.Cell) += 10
		tx.Fail(assert.AnError)
		return nil
	}
	Do(func(tx Tx) {
		Store(tx, &v.Cell, 1)
		assert.Same(t, assert.AnError, tx.Nested(fail))
		assert.Same(t, assert.AnError, OrElse(tx, []func(Tx) error{fail, nil}))
	})
	assert.Same(t, assert.AnError, Atomically(nil, fail))
	assert.Same(t, assert.AnError, Irrevocably(fail))
	assert.Same(t, assert.AnError, Atomically(nil, func(tx Tx) error {
		defer func() { _ = recover() }()
		return fail(tx)
	}))
	assert.PanicsWithError(t, assert.AnError.Error(), func() { Do(func(tx Tx) { _ = fail(tx) }) })
	assert.Equal(t, 1, v.get())
}

func TestAdditionsThatCancelOutWriteNothing(t *testing.T) {
	counters := make([]short.Counter, 2*len(sums{}.of))
	before := counters[0].Stripe().Witness()
	Run(func(tx Tx) {
		for i := range counters {
			tx.Add(&counters[i], 5)
		}
		for i := range counters {
			tx.Add(&counters[i], i-5)
		}
	})
	assert.True(t, before.Valid())
	for i := range counters {
		assert.Equal(t, i, counters[i].Load())
	}
}

// An edit with no operands has no room for them. An address worked out from their layout would lie
// outside the write set, perhaps in free memory, and the collector stops a process that has one.
func TestEditWithoutOperandsIsGivenNoAddresses(t *testing.T) {
	var operands []uintptr
	l := cell.NewLayout(reflect.TypeFor[int]())
	l.Editor = cell.NewEditor(reflect.TypeFor[[4096]byte](), reflect.TypeFor[int](), func(payload mem.Ptr, _ cell.Edit, x, y mem.Ptr) {
		*(*int)(payload)++
		operands = append(operands, uintptr(x), uintptr(y))
	})
	var atCommit, readBack intVar
	Run(func(tx Tx) {
		for _, c := range []*cell.Cell{&atCommit.Cell, &readBack.Cell} {
			tx.Edit(&short.One{At: cell.Ref{Node: c, Witness: tx.Read(c)}, Layout: l})
		}
		assert.Equal(t, 1, readBack.in(tx))
	})
	assert.Equal(t, 1, atCommit.get())
	assert.Equal(t, make([]uintptr, 4), operands)
}
