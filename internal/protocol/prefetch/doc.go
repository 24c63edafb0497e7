// Package prefetch asks the processor for cache lines ahead of their use, so that
// several misses overlap. A prefetch is only a hint: it neither faults nor changes
// memory, so any address will do. It does nothing except on amd64. Touch, and
// elsewhere Three, is a real load, and needs a valid address.
package prefetch
