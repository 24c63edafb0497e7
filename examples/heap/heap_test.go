package main

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

func drain(h *Heap[int64]) (values []int64) {
	for v, ok := h.Pop(); ok; v, ok = h.Pop() {
		values = append(values, v)
	}
	return values
}

func TestErrorUndoesWrites(t *testing.T) {
	var h Heap[int64]
	fill(&h, []int64{3, 1, 4, 1, 5}, 1)
	errUndo := errors.New("undo")
	require.ErrorIs(t, tmds.Atomically(func(tx tmds.Tx) error {
		view := h.In(tx)
		view.Push(0)
		view.Push(2)
		require.Equal(t, 7, view.Len())
		for _, want := range []int64{0, 1, 1, 2} {
			require.Equal(t, want, view.Take())
		}
		return errUndo
	}), errUndo)
	require.Equal(t, []int64{1, 1, 3, 4, 5}, drain(&h))
	require.Zero(t, h.Len())
}

func TestSnapshotKeepsItsState(t *testing.T) {
	var h Heap[int64]
	h.Push(2)
	require.NoError(t, tmds.Snapshot(func(tx tmds.Tx) error {
		fill(&h, []int64{1, 3}, 1)
		least, _ := h.In(tx).Min()
		require.EqualValues(t, 2, least)
		require.Equal(t, 1, h.In(tx).Len())
		require.Panics(t, func() { new(Heap[int64]).In(tx).Pop() })
		return nil
	}))
	require.Equal(t, []int64{1, 2, 3}, drain(&h))
}

func TestTakersGetEachValueOnce(t *testing.T) {
	var h Heap[int64]
	want, got := make([]int64, 200), make([]int64, 200)
	var takers sync.WaitGroup
	for i := range want {
		want[i] = int64(i)
		takers.Go(func() {
			var err error
			got[i], err = h.Take(t.Context())
			assert.NoError(t, err)
		})
	}
	fill(&h, want, 4)
	takers.Wait()
	slices.Sort(got)
	require.Equal(t, want, got)

	ctx, cancel := context.WithCancel(t.Context())
	go cancel()
	_, err := h.Take(ctx)
	require.ErrorIs(t, err, context.Canceled)
}

func TestOrElseWaitsOnHeapAndDeque(t *testing.T) {
	var h Heap[int64]
	var d deque.Deque[int64]
	for i, push := range []func(int64){h.Push, d.PushBack} {
		want := int64(i + 1)
		var got int64
		var once sync.Once
		require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
			tx.OnAbort(func() { once.Do(func() { go push(want) }) }) // only after both were found empty
			return tx.OrElse(
				func(tx tmds.Tx) error { got = h.In(tx).Take(); return nil },
				func(tx tmds.Tx) error { got = d.In(tx).TakeFront(); return nil },
			)
		}))
		require.Equal(t, want, got)
	}
}
