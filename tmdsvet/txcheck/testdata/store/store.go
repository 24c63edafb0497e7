// Package store is a user's package, imported by the other test packages.
package store

import (
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

type Tx = tmds.Tx

var (
	Prices  hashmap.Map[string, int]
	Lookups int
	Current Tx
)

// Set is a container that the analyzer has never heard of.
type Set[T comparable] struct{ m hashmap.Map[T, struct{}] }

type TxSet[T comparable] struct {
	m     hashmap.TxMap[T, struct{}]
	limit int
}

func (s *Set[T]) In(tx tmds.Tx) TxSet[T] { return TxSet[T]{s.m.In(tx), s.Limit()} }

func (s *Set[T]) Add(v T)  { s.m.Store(v, struct{}{}) }
func (s TxSet[T]) Add(v T) { s.m.Store(v, struct{}{}) }

func (s *Set[T]) Limit() int  { return 100 }
func (s TxSet[T]) Limit() int { return s.limit }

// Name has no counterpart in the view.
func (s *Set[T]) Name() string { return "set" }

func Empty() *Set[int] { return new(Set[int]) }

func Find(tx tmds.Tx) *Set[int] { return current.In(tx).Load() }

var current tmds.Var[*Set[int]]

// Each is not called here, so nothing says that it re-runs.
func Each(tx tmds.Tx, out chan<- string) {
	for k := range Prices.In(tx).Keys() {
		Lookups++
		out <- k
	}
}

func Fill[T comparable](s *Set[T], v T) { s.Add(v) }

func Reprice(item string, n int) error {
	return tmds.Atomically(func(tx tmds.Tx) error {
		Prices.In(tx).Store(item, n)
		return nil
	})
}
