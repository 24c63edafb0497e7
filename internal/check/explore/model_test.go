//go:build explore

package main

import "slices"

const maxKeys = 64

// A model is the sequential meaning of every verb. It is comparable, for porcupine.
type model struct {
	values [maxKeys]byte // of a map or of Vars, by key; 0 is absent
	busy   [maxKeys]bool // keys that the threads put or delete
	count  int           // a Counter

	items string // a deque
	limit int    // its bound, or 0
}

// do makes c's change and returns its reply, or reports that c would have to wait.
func (m *model) do(c call) (_ reply, possible bool) {
	if c.part == "undo" {
		scratch := *m
		m = &scratch
	}
	value := &m.values[c.key]
	old := replyOf(int(*value))
	switch c.verb {
	case "get":
		return old, true
	case "put":
		*value = byte(c.value)
		return old, true
	case "set": // without reading
		*value = byte(c.value)
		return "", true
	case "del":
		*value = 0
		return old, true
	case "inc": // through a callback
		*value++
		return replyOf(int(*value)), true
	case "await": // a value other than 0
		return old, *value != 0
	case "either": // await of the key, or else of the next
		if *value == 0 {
			return m.do(call{verb: "await", key: c.key + 1})
		}
		return old, true
	case "count":
		m.count++
		return "", true
	case "collide", "crowd", "tick": // make a Counter grow, bring it to the brink of doubling, or let time pass
		return "", true
	case "counted": // await of a sum other than 0
		return replyOf(m.count), m.count != 0
	case "sum":
		return replyOf(m.count), true
	case "clear":
		m.values, m.items = [maxKeys]byte{}, ""
		return "", true
	case "len":
		return replyOf(len(m.keys()) + len(m.items)), true
	case "all":
		return m.entries(m.keys()) + reply(m.items), true
	case "scan": // a direct iteration, which promises only the keys that stay as they are
		return m.entries(slices.DeleteFunc(m.keys(), func(k int) bool { return m.busy[k] })), true
	case "takemin": // popmin that waits
		possible = len(m.keys()) != 0
		return m.neighbour(call{verb: "popmin"}), possible
	case "ceil", "floor", "lower", "popmin":
		return m.neighbour(c), true
	default:
		return m.doDeque(c)
	}
}

func (m *model) keys() (keys []int) {
	for k, v := range m.values {
		if v != 0 {
			keys = append(keys, k)
		}
	}
	return keys
}

func (m *model) entries(keys []int) (r reply) {
	for _, k := range keys {
		r += replyOf(k, int(m.values[k]))
	}
	return r
}

func (m *model) neighbour(c call) reply {
	keys := m.keys()
	i, found := slices.BinarySearch(keys, c.key)
	if c.verb == "lower" || c.verb == "floor" && !found {
		i--
	}
	if i < 0 || i == len(keys) {
		return replyOf(0, 0)
	}
	r := m.entries(keys[i : i+1])
	if c.verb == "popmin" {
		m.values[keys[i]] = 0
	}
	return r
}

func (m *model) doDeque(c call) (r reply, possible bool) {
	n, item := len(m.items), string(replyOf(c.value))
	switch c.verb {
	case "push", "pushfront", "give": // give is push that waits
		switch {
		case m.limit != 0 && n == m.limit:
			return replyOf(0), c.verb != "give"
		case c.verb == "pushfront":
			m.items = item + m.items
		default:
			m.items += item
		}
		return replyOf(1), true
	case "pop", "popback", "take", "front": // take is pop that waits
		switch {
		case n == 0:
			return replyOf(0), c.verb != "take"
		case c.verb == "front":
			r = reply(m.items[:1])
		case c.verb == "popback":
			r, m.items = reply(m.items[n-1:]), m.items[:n-1]
		default:
			r, m.items = reply(m.items[:1]), m.items[1:]
		}
		return r, true
	}
	panic("unknown verb " + c.verb)
}
