// LEMON's blossom solvers behind one C function, for benchmarks/pairing.py.

#include <ctime>

#include <lemon/matching.h>
#include <lemon/smart_graph.h>

using Graph = lemon::SmartGraph;
using Weights = Graph::EdgeMap<long long>;

// Returns the processor seconds of the solve alone, without building the graph.
template <typename Solver>
double solve(const Graph& graph, const Weights& weights, long long* mates) {
    std::clock_t start = std::clock();
    Solver solver(graph, weights);
    solver.run();
    double seconds = double(std::clock() - start) / CLOCKS_PER_SEC;
    for (Graph::NodeIt node(graph); node != lemon::INVALID; ++node)
        mates[graph.id(node)] = graph.id(solver.mate(node));
    return seconds;
}

extern "C" double heaviest_matching(long long node_count, long long edge_count,
                                    const long long* tails, const long long* heads,
                                    const long long* gains, long long is_perfect,
                                    long long* mates) {
    Graph graph;
    Weights weights(graph);
    for (long long node = 0; node < node_count; ++node) graph.addNode();
    for (long long edge = 0; edge < edge_count; ++edge)
        weights[graph.addEdge(graph.nodeFromId(tails[edge]), graph.nodeFromId(heads[edge]))] =
            gains[edge];
    if (is_perfect)
        return solve<lemon::MaxWeightedPerfectMatching<Graph, Weights>>(graph, weights, mates);
    return solve<lemon::MaxWeightedMatching<Graph, Weights>>(graph, weights, mates);
}
