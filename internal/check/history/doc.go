// Package history holds the tests that record concurrent histories of all the
// containers and check them against one sequential model of the whole state.
//
// A history is a few clients, each running a short random program. Every direct
// call, and every attempt of a transaction, becomes one operation with the times at
// which it began and ended and the replies that it got. Porcupine then searches for
// an order that respects those times and in which the model gives the same replies.
//
//   - A direct call or a committed attempt must get exactly the model's replies, and
//     changes the model. That is strict serializability.
//   - An attempt that lost, failed, retried or was cancelled must have got a prefix
//     of the model's replies, and changes nothing. That is opacity.
//
// The search is exponential in the number of clients, so histories are small and
// many. To check more of them:
//
//	go test ./internal/check/history -run Histories -v -history.duration 10m -timeout 0
package history
