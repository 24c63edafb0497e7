package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/workload"
)

// custom is a workload described by flags, in the manner of Synchrobench.
type custom struct {
	structures string
	keyType    string
	dist       string
	capacity   int
	mix        workload.Mix
}

var allStructures = append(slices.Clone(workload.Maps), workload.Deque, workload.Composed)

func (c *custom) flags() *flag.FlagSet {
	fs, m := flag.NewFlagSet("", flag.ContinueOnError), &c.mix
	fs.StringVar(&c.structures, "structures", strings.Join(workload.Maps, ","), "`list` out of "+strings.Join(allStructures, ", ")+" (a transaction over two hash maps)")
	fs.IntVar(&m.Keys.N, "keys", 1<<17, "`number` of possible keys; maps start half full")
	fs.StringVar(&c.keyType, "keytype", "int", "`type` of the keys: int, string (17 bytes), hash (no common prefix), url (a long one), or in a btree struct")
	fs.IntVar(&m.ValueSize, "valuesize", 8, "`bytes` in a value: 8, or with int keys 256 or 1024, and in a hashmap or btree 32, 64, 128 or 136")
	fs.IntVar(&m.Updates, "updates", 10, "`percent` of operations that store or delete; those that no flag asks for are loads")
	fs.IntVar(&m.Ranges, "ranges", 0, "`percent` of operations that scan a range of an ordered map")
	fs.IntVar(&m.RangeLen, "rangelen", 100, "`entries` in a range")
	fs.IntVar(&m.Composed, "composed", 0, "`percent` of operations that insert or delete several keys atomically")
	fs.IntVar(&m.TxSize, "txsize", 2, "`keys` that a transaction changes")
	fs.StringVar(&c.dist, "dist", string(workload.Uniform), "`distribution` of keys: uniform, zipf or sequential")
	fs.Float64Var(&m.Keys.Skew, "skew", workload.DefaultSkew, "`exponent` of the Zipf distribution, above 1")
	fs.IntVar(&c.capacity, "capacity", usualCapacity, "`items` that the deque holds")
	return fs
}

// rows returns the workload. given names the flags that were set.
func (c *custom) rows(given []string) ([]harness.Row, error) {
	m := c.mix
	m.KeyType, m.Keys.Dist = workload.KeyType(c.keyType), workload.Dist(c.dist)
	const most = 1 << 24 // of anything that each goroutine or subject allocates up front
	if err := cmp.Or(
		within("keys", m.Keys.N, 1, workload.MaxKeys),
		oneOf("keytype", m.KeyType, workload.Ints, workload.Strings, workload.Hashes, workload.URLs, workload.Pairs),
		oneOf("valuesize", m.ValueSize, slices.Concat(workload.ValueSizes, workload.MediumValueSizes)...),
		within("updates", m.Updates, 0, 100),
		within("ranges", m.Ranges, 0, 100),
		within("composed", m.Composed, 0, 100),
		within("rangelen", m.RangeLen, 1, workload.MaxKeys),
		within("txsize", m.TxSize, 1, most),
		oneOf("dist", m.Keys.Dist, workload.Uniform, workload.Zipf, workload.Sequential),
		within("capacity", c.capacity, 1, most),
	); err != nil {
		return nil, err
	}
	if !(m.Keys.Skew > 1 && m.Keys.Skew <= 100) {
		return nil, fmt.Errorf("-skew %v: want above 1, and at most 100", m.Keys.Skew)
	}
	if m.KeyType != workload.Ints && m.ValueSize != workload.ValueSizes[0] {
		return nil, fmt.Errorf("-valuesize %d: large values go only with -keytype int", m.ValueSize)
	}
	if !slices.Contains(given, "updates") {
		m.Updates = max(min(m.Updates, 100-m.Ranges-m.Composed), 0)
	}
	if sum := m.Updates + m.Ranges + m.Composed; sum > 100 {
		return nil, fmt.Errorf("-updates, -ranges and -composed add up to %d: want at most 100", sum)
	}
	structures := strings.Split(c.structures, ",")
	if m.Ranges > 0 && !slices.Contains(given, "structures") {
		structures = slices.DeleteFunc(structures, func(s string) bool { return s == workload.HashMap })
	}

	var rows []harness.Row
	used := []string{"structures"}
	for i, structure := range structures {
		if slices.Contains(structures[:i], structure) {
			continue
		}
		row, flags, err := c.row(structure, m)
		if err != nil {
			return nil, err
		}
		row.Latency = true
		rows, used = append(rows, row), append(used, flags...)
	}
	// A flag that is silently ignored would have the user misread the figures.
	for _, name := range given {
		if !slices.Contains(used, name) {
			return nil, fmt.Errorf("-%s has no effect here: it needs %s", name, cmp.Or(needs[name], "a map among -structures"))
		}
	}
	return rows, nil
}

var needs = map[string]string{
	"skew":     "-dist zipf, on a map or composed",
	"rangelen": "-ranges",
	"txsize":   "-composed, or composed among -structures",
	"capacity": "deque among -structures",
}

// row returns the row for one structure, and the flags that shaped it.
func (c *custom) row(structure string, m workload.Mix) (row harness.Row, used []string, err error) {
	g := usualGoroutines()
	used = []string{"keys", "dist"}
	if m.Keys.Dist == workload.Zipf {
		used = append(used, "skew")
	}
	switch {
	case structure == workload.Deque:
		return workload.Queue(c.capacity, g...), []string{"capacity"}, nil
	case structure == workload.Composed && m.TxSize%2 != 0:
		return row, nil, fmt.Errorf("-txsize %d: want an even number for composed, which moves between pairs of keys", m.TxSize)
	case structure == workload.Composed:
		return workload.Move{Keys: m.Keys, TxSize: m.TxSize}.Row(g...), append(used, "txsize"), nil
	case structure == workload.HashMap && m.Ranges > 0:
		return row, nil, errors.New("-ranges needs an ordered map: leave hashmap out of -structures")
	case !slices.Contains(workload.Maps, structure):
		return row, nil, oneOf("structures", structure, allStructures...)
	case m.KeyType == workload.Pairs && structure != workload.BTree:
		return row, nil, fmt.Errorf("-keytype %s is not built for %s: want -structures btree", m.KeyType, structure)
	case slices.Contains(workload.MediumValueSizes, m.ValueSize) && structure != workload.HashMap && structure != workload.BTree:
		return row, nil, fmt.Errorf("-valuesize %d is not built for %s: want -structures hashmap,btree", m.ValueSize, structure)
	}
	used = append(used, "keytype", "valuesize", "updates", "ranges", "composed")
	if m.Ranges > 0 {
		used = append(used, "rangelen")
	}
	if m.Composed > 0 {
		used = append(used, "txsize")
	}
	m.Structure = structure
	return m.Row(g...), used, nil
}
