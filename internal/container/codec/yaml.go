package codec

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
)

// MarshalYAML returns the contents of c as a built-in map, slice or value.
//
//go:noinline
func MarshalYAML(c Container, view *engine.Tx) (any, error) {
	s := reading(c, view)
	if s.mayNest() && stackExceeds(maxYAMLFrames) {
		return nil, errYAMLTooDeep
	}
	v, err := s.builtin(s.read())
	if err != nil {
		return nil, err
	}
	return reflect.Indirect(v).Interface(), nil
}

// UnmarshalYAML stores in c what unmarshal puts in a built-in map, slice or value.
//
//go:noinline
func UnmarshalYAML(c Container, view *engine.Tx, unmarshal func(any) error) error {
	s := writing(c, view)
	decoded, err := s.decode(unmarshal)
	if err != nil {
		return err
	}
	if s.kind == OrderedMap && s.hasEqualKeys(decoded) {
		decoded, err = s.inDocumentOrder(decoded, unmarshal)
		if err != nil {
			return err
		}
	}
	return s.write(decoded)
}

// hasEqualKeys reports whether an ordered map finds two of c's keys equal.
func (s *subject) hasEqualKeys(c contents) (equal bool) {
	if !c.keys.IsValid() || c.keys.Len() < 2 {
		return false
	}
	// If the map has no order, write reports that.
	m, types := s.Container.(mapper).Structure()
	_ = ordered(func() { equal = !mapop.Distinct(m, types, c.entries()) })
	return equal
}

// inDocumentOrder sorts entries as the document has them, so that of two keys which a
// comparator finds equal, the later one wins. The library imports no YAML package, so the only
// way to learn that order is to decode the keys again, and note when each arrives.
//
// The decoder counts that work against its limit on aliases, so call this only if order matters.
func (s *subject) inDocumentOrder(c contents, unmarshal func(any) error) (contents, error) {
	var nodes map[*yamlNode]yamlNode
	if err := unmarshal(&nodes); err != nil {
		return c, err
	}
	delete(nodes, nil) // a null key

	// Keys are matched by their text, because two decodings of a key that holds a pointer are not ==.
	arrival := map[string]uint64{}
	for node := range nodes {
		key := reflect.New(s.key)
		if err := node.unmarshal(key.Interface()); err != nil {
			return c, err
		}
		// Only a merged mapping can repeat a key, and then the first one counts.
		text := fmt.Sprint(key.Elem())
		if arrival[text] == 0 || node.arrival < arrival[text] {
			arrival[text] = node.arrival
		}
	}

	type place struct {
		index   int
		arrival uint64
	}
	places := make([]place, c.keys.Len())
	for i := range places {
		places[i] = place{i, arrival[fmt.Sprint(c.keys.Index(i))]}
	}
	slices.SortFunc(places, func(a, b place) int { return cmp.Compare(a.arrival, b.arrival) })
	sorted := s.noEntries()
	for _, p := range places {
		key, value := sorted.add()
		key.Set(c.keys.Index(p.index))
		value.Set(c.values.Index(p.index))
	}
	return sorted, nil
}

// A yamlNode is a part of a document that has not been decoded yet.
type yamlNode struct {
	arrival   uint64
	unmarshal func(any) error
}

// yamlArrivals numbers the nodes in the order in which decoders reach them.
var yamlArrivals atomic.Uint64

func (n *yamlNode) UnmarshalYAML(unmarshal func(any) error) error {
	*n = yamlNode{yamlArrivals.Add(1), unmarshal}
	return nil
}
