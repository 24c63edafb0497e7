// Package stack tests the containers with keys, values and results that live on a stack.
//
// The containers pass their addresses out of sight of escape analysis. That is sound only if no
// such address reaches the heap, and if whatever a stored value points to still escapes. Calls
// through an interface or a type parameter would hide a mistake, since their arguments always
// escape. So these tests name each container, from another package, as a user's code does.
package stack
