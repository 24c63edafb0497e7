package mapop

import (
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/core"
)

// A Direction is the way in which an ordered map is walked.
type Direction bool

// The directions.
const (
	Up   Direction = false
	Down Direction = true
)

// A Limit is where a search starts.
type Limit struct {
	Key       unsafe.Pointer // nil for the end of the map
	Exclusive bool
}

// A Scan is an iteration over an ordered map.
type Scan struct {
	Types Types
	Tx    core.Tx
	From  unsafe.Pointer // inclusive; nil for the end of the map
	To    unsafe.Pointer // exclusive; nil unless Dir is Up
	Dir   Direction

	// Each step leaves its entry in Key and Value, where nobody else changes it.
	// Spare is room for another key.
	Key, Value, Spare unsafe.Pointer
}

// DeleteBetween is s.DeleteBetween, in tx or in a transaction of its own.
func DeleteBetween(s Ordered, t Types, tx core.Tx, lo, hi unsafe.Pointer) (n int) {
	if tx.Direct() {
		core.Run(func(tx core.Tx) { n = DeleteBetween(s, t, tx, lo, hi) })
		return n
	}
	// As a nested part, it is undone if a comparator panics halfway and the caller recovers.
	_ = tx.Nested(func(tx core.Tx) error { // no error can arise
		n = s.DeleteBetween(t, tx, lo, hi)
		return nil
	})
	return n
}

// SeekAndRemove does s.Pop in a running transaction.
func SeekAndRemove(s Ordered, t Types, tx core.Tx, dir Direction, key, value unsafe.Pointer) bool {
	if !s.Seek(t, tx, Limit{}, dir, key, value) {
		return false
	}
	s.Apply(tx, hidden(&Write{Types: t, Op: Remove, Key: key}))
	return true
}

// RemoveEach does s.DeleteBetween key by key. next is the structure's iterator, started
// by start on the Scan that it is given.
func RemoveEach(s Ordered, t Types, tx core.Tx, lo, hi unsafe.Pointer, start func(Scan), next func() bool) (n int) {
	k, v := t.Reflect()
	key := reflect.New(k).UnsafePointer()
	start(Scan{t, tx, lo, hi, Up, key, reflect.New(v).UnsafePointer(), reflect.New(k).UnsafePointer()})
	for ; next(); n++ {
		s.Apply(tx, hidden(&Write{Types: t, Op: Remove, Key: key}))
	}
	return n
}
