// Repair crews and operators.
#include "sim/events/floor.hpp"

namespace tandemq::sim {

void Floor::call(int crew, Server& server, StopState* stop) {
  std::vector<Call>& calls = crews_[crew].calls;
  auto place = calls.end();
  while (place != calls.begin() && place[-1].time == now_ && place[-1].server->node < server.node) {
    --place;
  }
  calls.insert(place, {&server, stop, now_});
  ++crews_[crew].sums.calls;
  crews_[crew].sums.wait -= open_time(server);
  crews_called_ |= crews_[crew].free > 0;
}

void Floor::dispatch_crews() {
  crews_called_ = false;
  for (CrewState& crew : crews_) {
    while (!crew.calls.empty() && crew.free >= crew.calls.front().members()) {
      const Call served = crew.calls.front();
      crew.calls.erase(crew.calls.begin());
      crew.free -= served.members();
      crew.sums.wait += open_time(*served.server);
      crew.sums.held -= served.members() * open_time(*served.server);
      if (served.stop) {
        served.stop->holds_member = true;
        begin_repair(*served.stop);
      } else {
        served.server->waited += now_ - served.time;
        served.server->crew_from = crew.freed_by;
        grant_operator(*served.server);
      }
    }
  }
}

// The operator also does the repairs for which the server has been waiting on the same crew.
void Floor::grant_operator(Server& server) {
  server.has_operator = true;
  if (server.outages > 0) {
    CrewState& crew = crews_[server.crew];
    std::erase_if(crew.calls, [&](const Call& other) {
      if (other.server != &server) return false;
      crew.sums.wait += open_time(server);
      begin_repair(*other.stop);
      return true;
    });
  }
  begin_work(server);
}

void Floor::release_members(int index, int count, const Server& server) {
  CrewState& crew = crews_[index];
  crew.free += count;
  crew.freed_by = server.record;
  crew.sums.held += count * open_time(server);
  crews_called_ |= !crew.calls.empty();
}

void Floor::release_operator(Server& server) {
  server.has_operator = false;
  server.attended = kNever;
  release_members(server.crew, server.members, server);
}

}  // namespace tandemq::sim
