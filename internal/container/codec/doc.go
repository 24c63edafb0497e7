// Package codec gives the containers and their views the JSON, YAML and fmt forms of the
// built-in types that they stand in for.
//
// To encode, it copies one consistent state of a container into a built-in map, slice or value,
// and hands that to the encoder. To decode, it has the decoder fill a new built-in value, and then
// writes the result to the container in one transaction. Where it can, it builds the nodes before
// that transaction, which then only swaps them in. Three things follow:
//
//  1. The rules of each format stay with its encoder.
//  2. The elements' marshalers and String methods run after the read has ended.
//  3. Nothing is written until all of the input has been decoded.
//
// Ordered maps need more, because a built-in map forgets order. They write JSON in their own
// order. And since a comparator may find two keys equal that == does not, they store decoded
// entries in the order of the input, so that the later key wins.
//
// Nothing here is generic. The compiler builds each method of a generic type, with all the generic
// code that it calls, in every package that uses the type. So a container only supplies a
// [Container], and each of its encoding methods is one call of a function here, which is not
// inlined. Those functions take the transaction of a view, or nil for the container itself.
//
// The files:
//
//	codec.go    reading and writing a Container
//	builtin.go  converting its contents to and from built-in values
//	json.go     encoding/json
//	jsonv2.go   encoding/json/v2
//	null.go     JSON's null, for a Var or a Counter
//	yaml.go     YAML
//	format.go   fmt
//	nesting.go  stopping at cycles and at great depths
//	unsafe.go   the one step outside the type system
package codec
