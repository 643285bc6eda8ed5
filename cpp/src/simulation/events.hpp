// One replication, event by event: for lines whose recursions have no fixed order of evaluation.
// It takes the same samples for a station's k-th start as the recursions do.
#pragma once

#include <array>
#include <memory>
#include <optional>

#include "simulation/agenda.hpp"
#include "simulation/failures.hpp"
#include "simulation/fifo.hpp"
#include "simulation/runner.hpp"

namespace tandemq::simulation {

class EventRunner final : public Runner {
 public:
  EventRunner(const PreparedLine& line, const Options& options, int replication,
              const Outlook* outlook = nullptr);

  void advance(std::int64_t jobs, const Poll& poll) override;
  void reset_tallies() override;
  void append_tallies(std::vector<double>& rows) const override;
  void add_level_times(int station, std::vector<double>& times) const override;

  double outcome(const Outlook& outlook, const Poll& poll);

 private:
  struct Job {
    double entered, arrived;  // the line, and the buffer that it is in
  };

  struct Server {
    double since = 0;  // it has been free, or its job has been finished
    double entered = 0;
    double up_since = 0;  // `since`, on the clock that stops while the server is down
    bool held = false;    // out of use since the start, and without a job
    std::unique_ptr<OperatingFailures> operating;
    std::unique_ptr<ClockFailures> clock;
  };

  // The next samples of lane 0.
  struct Supply {
    std::array<float, kBlock> values;
    int next = kBlock;
  };

  struct Node {
    const PreparedStation& station;
    std::int64_t room;  // places that are neither taken nor reserved
    std::size_t first_timer;
    std::size_t in_transit = 0;  // the last jobs of the queue
    Fifo<Job> queue{};
    Fifo<int> idle{}, blocked{};
    std::vector<Server> servers{};
    std::array<double, kStationTallies> sums{};
    Supply work{}, scrap_numbers{};
    std::vector<double> level_times{};
    double level_since = 0;
    std::unique_ptr<OperatingFailures> failures{};
    Sampler service;
    Stream scrap;
  };

  enum { kEndOfTransit = -1, kArrival = -2 };
  struct Timer {
    int node, server;  // in place of a server it may have one of the values above
  };

  void add_node(int i, int key, const Owners& owners, double held, int down);
  void handle_next(const Poll& poll);
  void release(int i, int server);
  void arrive();
  void schedule_arrival();
  void enqueue(int i, double entered);
  void start_jobs(int i);
  void start_job(Node& node, double entered, double arrived);
  void prefer_a_server_that_is_up(Node& node);
  void end_transit(int i);
  void complete(int i, int server);
  void leave_line(double entered, bool good);
  void vacate(int i, int server);
  void note_level(Node& node) const;
  void count_level(Node& node) const;
  double time_up(Server& server, double time) const;
  double next_work(Node& node);
  bool is_scrap(Node& node);
  void start_epoch();

  const PreparedLine& line_;
  std::vector<Node> nodes_;
  std::vector<Timer> timers_;  // the arrival's is last, so at a tie it finds a place freed
  Agenda agenda_;
  std::optional<Sampler> arrivals_;
  Supply gaps_;
  std::array<double, kLineTallies> sums_{};
  double now_ = 0, reset_at_ = 0;
  std::int64_t cards_, exits_ = 0, events_ = 0;
  bool counts_sojourns_, counts_levels_, outlook_;
};

}  // namespace tandemq::simulation
