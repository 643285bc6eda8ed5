// One replication in full detail, and the random numbers behind it.
#pragma once

#include <vector>

#include "sim/simulation.hpp"

namespace tandemq::sim {

struct Trace {
  struct Interval {
    int node, server;
    State state;
    double from, to;
  };
  // A time that the horizon has cut off is infinite.
  struct Service {
    int node, server, product;
    double start;      // when the server took the job
    double end;        // when its work was done
    double departure;  // when the last of its jobs had a place
  };
  struct Exit {
    int node, product;
    bool good;
    double started, time;
  };

  std::vector<Interval> intervals;  // by server, and then by time
  std::vector<Service> services;    // by start
  std::vector<Exit> exits;          // by time
};

// The first replication of `options`, up to the horizon. A plant that locks up just stands still.
// Throws an `Error` if the horizon holds more than a million services.
Trace trace(const Plant& plant, const Options& options, double horizon, const Poll& poll);

// A stream of the first replication of `options`.
struct DrawRequest {
  enum Kind {
    kService,
    kChangeover,
    kAttended,
    kScrap,
    kRoute,
    kMix,
    kArrival,
    kUp,
    kRepair,
    kStart,
    kTeardown,
    kMove
  };

  Kind kind;
  int node = 0;
  int product = 0, previous = 0;
  int stop = 0, server = 0;
  int route = kNoIndex, step = 0, alternative = 0;  // for the streams of a shop's step
};

// The first numbers of that stream, with times in the plant's unit. `kStart` gives two: the up time
// and the repair time that the stop has left at time 0, one of which is 0.
std::vector<double> draws(const Plant& plant, const Options& options, const DrawRequest& request,
                          std::size_t count);

}  // namespace tandemq::sim
